# A boundary temperature that moves in time.
# Reproduces the 36.60 °C published for NAFEMS T3.
title: Bar with a sinusoidal end temperature
domain: {x: [0, 0.1]}
materials: {bar: {conductivity: 35, density: 7200, specific_heat: 440.5}}
initial: 0
boundaries: {left: {temperature: 0}, right: {temperature: 100*sin(pi*t/40)}}
time: {end: 32, save: [32]}
sweep: {material: bar, method: [crank-nicolson, auto], resolution: [50, 100, 200]}
stations: {p: {x: 0.08}}
expect:
  - {where: {resolution: 200}, within: 0.02, temperature: {p: 36.60}}
