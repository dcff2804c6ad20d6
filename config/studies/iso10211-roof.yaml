# Four materials in boxes, some only 1.5 mm thick, between two convecting surfaces.
# Reproduces the values of ISO 10211 case 2, taken from published validation reports.
title: Roof section with an aluminium thermal bridge
units: {length: mm}
domain: {x: [0, 500], y: [0, 47.5]}
materials:
  insulation: {conductivity: 0.029 W/(m*K)}
  concrete: {conductivity: 1.15 W/(m*K)}
  wood: {conductivity: 0.12 W/(m*K)}
  aluminium: {conductivity: 230 W/(m*K)}
regions:
  - {material: concrete, y: [41.5, 47.5]}
  - {material: wood, x: [0, 15], y: [36.5, 41.5]}
  - {material: aluminium, y: [0, 1.5]}
  - {material: aluminium, x: [0, 1.5], y: [0, 36.5]}
  - {material: aluminium, x: [0, 15], y: [35, 36.5]}
boundaries:
  top: {convection: {resistance: 0.06 m2K/W, ambient: 0}}
  bottom: {convection: {resistance: 0.11 m2K/W, ambient: 20}}
  others: insulated
sweep: {material: insulation, resolution: [500, 1000]}
stations:
  A: {x: 0, y: 47.5}
  B: {x: 500, y: 47.5}
  C: {x: 0, y: 41.5}
  D: {x: 15, y: 41.5}
  E: {x: 500, y: 41.5}
  F: {x: 0, y: 36.5}
  G: {x: 15, y: 36.5}
  H: {x: 0, y: 0}
  I: {x: 500, y: 0}
expect:
  - within: 0.1
    temperature: {A: 7.1, B: 0.8, C: 7.9, D: 6.3, E: 0.8, F: 16.4, G: 16.3, H: 16.8, I: 18.3}
    heat_flow: {bottom: 9.5, top: -9.5}
