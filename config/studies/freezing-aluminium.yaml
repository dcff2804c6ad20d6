# Latent heat: molten aluminium freezes inward from a cold wall.
# The expected values are Neumann's two-phase solution, with lambda 0.272960. After 6 s its front is at 11.188 mm.
title: Aluminium freezing on a cold wall
domain: {x: [0, 0.1]}
materials:
  metal:
    conductivity: 210
    density: 2500
    specific_heat: 1200
    melting: {temperature: 660, latent_heat: 432192}
    liquid: {conductivity: 95, specific_heat: 1032}
initial: 740
boundaries: {left: {temperature: 580}, right: {temperature: 740}}
time: {end: 6, save: [6]}
sweep: {material: metal, resolution: [400]}
stations: {a: {x: 0.005}, b: {x: 0.01}, c: {x: 0.02}, d: {x: 0.03}}
expect:
  - {within: 1, temperature: {a: 616.46, b: 651.86, c: 694.07, d: 719.34}}
