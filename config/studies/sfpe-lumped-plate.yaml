# A huge conductivity gives the plate one temperature.
# Reproduces the values of SFPE verification case 1, as NIST's FDS suite lists them.
title: Lumped plate in a standard fire
domain: {x: [0, 0.02]}
materials: {plate: {conductivity: 1e6, density: 7850, specific_heat: 520}}
initial: 20
boundaries:
  left: insulated
  right:
    convection: {h: 25, ambient: iso834}
    radiation: {emissivity: 0.7, ambient: iso834}
time: {end: 1800, save: {start: 300, every: 300}}
sweep: {material: plate, resolution: 4}
stations: {plate: {x: 0}}
expect:
  - {within: 0.5, temperature: {plate: [97.8, 234.4, 390.2, 539.7, 662.9, 751.9]}}
