# A warm sphere whose surface is suddenly held at zero. The centre, r = 0, needs no condition.
# The expected values come from the series solution.
title: Quenched sphere
geometry: sphere
domain: {r: [0, 1]}
materials: {unit: {diffusivity: 1}}
initial: 1
boundaries: {r_max: {temperature: 0}}
time: {end: 0.2, save: [0.05, 0.1, 0.2]}
sweep: {material: unit, method: [explicit, auto], resolution: [25, 50, 100]}
stations: {centre: {r: 0}}
expect:
  - {where: {resolution: 100}, within: 0.0005, temperature: {centre: [0.965999, 0.707100, 0.277078]}}
