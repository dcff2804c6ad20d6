# Half a millimetre of steel round light insulation. A quarter is modelled.
# Reproduces the values of SFPE verification case 9, as NIST's FDS suite lists them.
title: Thin steel tube filled with insulation
domain: {x: [0, 0.1005], y: [0, 0.1005]}
materials:
  tube: {conductivity: {temperature: [0, 800, 1200], value: [54.7, 27.3, 27.3]}, density: 7850, specific_heat: 600}
  fill: {conductivity: 0.05, density: 50, specific_heat: 1000}
regions: [{material: fill, x: [0, 0.1], y: [0, 0.1]}]
initial: 0
boundaries:
  left: insulated
  bottom: insulated
  others: {convection: {h: 10, ambient: 1000}, radiation: {emissivity: 0.8, ambient: 1000}}
time: {end: 10800, save: {start: 1800, every: 1800}}
sweep: {material: tube, resolution: [10, 20, 40]}
errors: false  # the steel keeps one cell on all three, so they are no series. Leave the resolution out for errors
stations: {centre: {x: 0, y: 0}}
expect:
  - {where: {resolution: 40}, within: 1.5, temperature: {centre: [341, 723, 886, 953, 981, 992]}}
