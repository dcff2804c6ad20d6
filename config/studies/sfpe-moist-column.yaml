# 50.1 kg/m3 of water boils off between 100 and 120 C, as a step in the specific heat. A quarter is modelled.
# Reproduces the values of SFPE verification case 13, as NIST's FDS suite lists them.
title: Moist column in a standard fire
parameters: {water: 50.1/2400}
domain: {x: [0, 0.1], y: [0, 0.1]}
materials:
  column:
    conductivity: {temperature: [0, 200, 1000], value: [1.5, 0.7, 0.5]}
    density: 2400
    specific_heat: "1000 + water*where(T < 100, 4187, where(T < 120, 4187*(120 - T)/20 + 2260e3/20, 0))"
initial: 20
boundaries:
  left: insulated
  bottom: insulated
  others:
    convection: {h: 10, ambient: iso834}
    radiation: {emissivity: 0.8, ambient: iso834}
time: {end: 10800, save: {start: 1800, every: 1800}}
sweep: {material: column, resolution: 20}
stations: {centre: {x: 0, y: 0}, side: {x: 0.1, y: 0}, corner: {x: 0.1, y: 0.1}}
expect:
  - within: 1.5
    temperature:
      centre: [31, 85, 147, 272, 393, 500]
      side: [764, 904, 978, 1028, 1066, 1097]
      corner: [835, 943, 1005, 1048, 1082, 1109]
