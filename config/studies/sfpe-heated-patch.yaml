# The patch absorbs 0.8 of 30 kW/m2, and gets no radiation back from its surroundings.
# Reproduces the values of SFPE verification case 16, as NIST's FDS suite lists them.
title: Thick plate heated over a quarter of its top
domain: {x: [0, 1], y: [0, 2], z: [0, 0.1]}
materials: {plate: {conductivity: 50, density: 7850, specific_heat: 500}}
initial: 20
boundaries:
  z_min: {convection: {h: 10, ambient: 20}, radiation: {emissivity: 0.8, ambient: 20}}
  z_max:
    - {convection: {h: 10, ambient: 20}, radiation: {emissivity: 0.8, ambient: 20}}
    - {x: [0, 0.5], y: [0, 1], flux: 0.8*30000, convection: {h: 10, ambient: 20}, radiation: {emissivity: 0.8, ambient: -273.15}}
  others: insulated
time: {end: 3600, save: [3600]}
sweep: {material: plate, resolution: 40}
stations:
  y000: {x: 0.25, y: 0, z: 0.05}
  y025: {x: 0.25, y: 0.25, z: 0.05}
  y050: {x: 0.25, y: 0.5, z: 0.05}
  y075: {x: 0.25, y: 0.75, z: 0.05}
  y100: {x: 0.25, y: 1, z: 0.05}
  y125: {x: 0.25, y: 1.25, z: 0.05}
  y150: {x: 0.25, y: 1.5, z: 0.05}
  y175: {x: 0.25, y: 1.75, z: 0.05}
  y200: {x: 0.25, y: 2, z: 0.05}
  x000: {x: 0, y: 0.5, z: 0.05}
  x025: {x: 0.25, y: 0.5, z: 0.05}
  x050: {x: 0.5, y: 0.5, z: 0.05}
  x075: {x: 0.75, y: 0.5, z: 0.05}
  x100: {x: 1, y: 0.5, z: 0.05}
expect:
  - within: 1.5
    temperature:
      y000: [183]
      y025: [182]
      y050: [181]
      y075: [167]
      y100: [102]
      y125: [37]
      y150: [22]
      y175: [20]
      y200: [20]
      x000: [194]
      x025: [181]
      x050: [111]
      x075: [39]
      x100: [25]
