# Radiation and convection from a standard fire, into a column whose conductivity falls as it heats.
# A quarter is modelled. Reproduces the values of SFPE heat transfer verification case 8, as listed in NIST's FDS suite.
title: Column in a standard fire
domain: {x: [0, 0.1], y: [0, 0.1]}
materials:
  column: {conductivity: {temperature: [0, 200, 1000], value: [1.5, 0.7, 0.5]}, density: 2400, specific_heat: 1000}
initial: 0
boundaries:
  left: insulated
  bottom: insulated
  others:
    convection: {h: 10, ambient: 345*log10(8*t/60 + 1)}
    radiation: {emissivity: 0.8, ambient: 345*log10(8*t/60 + 1)}
time: {end: 10800, save: {start: 1800, every: 1800}}
sweep: {material: column, resolution: [10, 20, 40]}
stations: {centre: {x: 0, y: 0}, side: {x: 0.1, y: 0}, corner: {x: 0.1, y: 0.1}}
expect:
  - where: {resolution: 40}
    within: 1.5
    temperature:
      centre: [18, 99, 190, 300, 411, 512]
      side: [743, 884, 958, 1008, 1046, 1077]
      corner: [815, 923, 985, 1028, 1062, 1089]
