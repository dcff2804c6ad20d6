# Properties given as tables of temperature.
# Reproduces the values of the HEATING code in NIST's FDS case heat_conduction_kc, whose grid is not stated.
title: Cylinder whose conductivity and specific heat vary with temperature
geometry: cylinder
domain: {r: [0, 0.01]}
materials:
  solid:
    conductivity: {temperature: [0, 100, 200], value: [0.1, 0.15, 0.2]}
    specific_heat: {temperature: [0, 100, 200], value: [1000, 1200, 1000]}
    density: 10000
initial: 0
boundaries: {r_max: {convection: {h: 10, ambient: 700}}}
time: {end: 999, save: [50, 200, 400, 600, 800, 999]}
sweep: {material: solid, resolution: [50, 100, 200]}
stations: {centre: {r: 0}, surface: {r: 0.01}}
expect:
  - where: {resolution: 200}
    within: 0.5
    temperature:
      surface: [49.742, 91.63, 122.94, 146.1, 165.42, 182.4]
      centre: [0, 0, 0.203, 2.409, 8.889, 20.024]
