# A room whose air holds no heat, so that the wall's inner face is insulated and has the air's temperature.
# Reproduces the values of the conduction test of ISO 13791, wall 3, as SimQuality's test TF03 lists them.
title: Room behind wall 3, after the outside air warms by 10 K
domain: {x: [0, 0.305]}
materials:
  board: {conductivity: 0.14, density: 800, specific_heat: 1500}
  foam: {conductivity: 0.04, density: 50, specific_heat: 1000}
  masonry: {conductivity: 1.2, density: 2000, specific_heat: 1000}
regions:
  - {material: foam, x: [0.005, 0.105]}
  - {material: masonry, x: [0.105, 0.305]}
initial: 20
boundaries: {left: insulated, right: {convection: {h: 8, ambient: {time: [0, 3600], value: [20, 30]}}}}
time: {end: 120 h, save: [2 h, 6 h, 12 h, 24 h, 120 h]}
sweep: {material: board, resolution: [61, 122, 244]}
stations: {air: {x: 0}}
expect:
  - {where: {resolution: 244}, within: 0.1, temperature: {air: [20, 20.26, 21.67, 24.9, 29.95]}}
