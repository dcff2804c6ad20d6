# A bar that loses heat by radiation from one end.
# Reproduces the 927.0 K published for NAFEMS T2.
title: Bar with a radiating end
units: {temperature: K}
domain: {x: [0, 0.1]}
materials: {bar: {conductivity: 55.563}}
boundaries: {left: {temperature: 1000}, right: {radiation: {emissivity: 0.98, ambient: 300}}}
sweep: {material: bar, resolution: [10]}
stations: {end: {x: 0.1}}
expect:
  - {within: 0.05, temperature: {end: 927.0}}
