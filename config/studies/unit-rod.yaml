# The first and last explicit steps of a course exercise, u_xx = 4 u_t, at Fourier number 1/4.
# The expected values are the exercise's, which has two decimals.
title: Rod between 60 and 40 degrees
domain: {x: [0, 1]}
materials: {rod: {diffusivity: 0.25}}
initial: 25
boundaries: {left: {temperature: 60}, right: {temperature: 40}}
time: {end: 1.99, step: 0.01, save: [0.01, 0.02, 1.97, 1.98, 1.99]}
sweep: {material: rod, method: explicit, resolution: 10}
stations: {a: {x: 0.1}, b: {x: 0.2}, c: {x: 0.8}, d: {x: 0.9}}
expect:
  - within: 0.0051
    temperature:
      a: [33.75, 38.12, 57.93, 57.93, 57.93]
      b: [25, 27.19, 55.86, 55.86, 55.87]
      c: [25, 25.94, 43.86, 43.86, 43.87]
      d: [28.75, 30.62, 41.93, 41.93, 41.93]
