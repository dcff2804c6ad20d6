# A thick damp wall whose face is suddenly warmed, with its moisture held still.
# Reproduces the temperatures of EN 15026 annex A: each is the middle of a permitted band, of 0.25 K or more either way.
title: Half-space of damp material whose face warms by 10 K
domain: {x: [0, 30]}
parameters: {w: 42.9}
materials: {damp: {conductivity: 1.5 + 0.0158*w, density: 1000, specific_heat: (1.824e6 + 4180*w)/1000}}
initial: 20
boundaries: {left: {temperature: 30}, right: insulated}
time: {end: 365 day, save: [7 day, 30 day, 365 day]}
sweep: {material: damp, resolution: [300, 600, 1200]}
stations: {x05: {x: 0.5}, x10: {x: 1}, x15: {x: 1.5}, x20: {x: 2}, x25: {x: 2.5}, x30: {x: 3}, x40: {x: 4}, x50: {x: 5}}
expect:
  - where: {resolution: 1200}
    within: 0.25
    temperature:
      x05: [26.65, 28.35, 29.5]
      x10: [23.85, 26.75, 29.05]
      x15: [21.95, 25.25, 28.55]
      x20: [20.85, 24.0, 28.1]
      x25: [20.25, 22.95, 27.65]
      x30: [20.1, 22.05, 27.15]
      x40: [20.05, 20.95, 26.3]
      x50: [20.05, 20.35, 25.45]
