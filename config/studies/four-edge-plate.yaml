# Gauss–Seidel as a course teaches it: start from the mean of the four edges, and stop when a sweep changes little.
# The exercise prints these values after 41 sweeps. Remove `stop_change` to stop on the error left instead.
title: Plate with four edge temperatures, by Gauss–Seidel
domain: {x: [0, 2], y: [0, 1.5]}
boundaries: {left: {temperature: 60}, right: {temperature: 25}, bottom: {temperature: 50}, top: {temperature: 70}}
solver: {stop_change: 0.0001, guess: 51.25, max_iterations: 100}
sweep: {material: aluminium, method: gauss-seidel, resolution: {spacing: 0.25}}
stations: {a: {x: 0.25, y: 0.25}, b: {x: 1.75, y: 0.25}, c: {x: 1, y: 0.75}, d: {x: 0.5, y: 1.25}, e: {x: 1.75, y: 1.25}}
expect:
  - {within: 0.0051, iterations: 41, temperature: {a: 55.21, b: 39.15, c: 54.53, d: 64.97, e: 47.96}}
