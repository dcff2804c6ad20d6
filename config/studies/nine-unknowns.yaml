# Gauss–Seidel on cells that are not square: equation 18 and table I of Martínez Ostoa (UNAM, 2021).
# The text describes a 3 by 2 plate, but its matrix is that of the 4 by 8/3 plate used here. Its sweeps start at the hot
# edge and heatsweep's at the bottom, so the plate is upside down.
title: Nine unknowns on unequal spacings
domain: {x: [0, 4], y: [0, 8/3]}
materials: {aluminium: {conductivity: 237}}  # constant, as Laplace's equation takes it, however hot the edges
boundaries:
  left: {temperature: 100*(8/3 - y)}
  right: {temperature: 250*(8/3 - y)}
  bottom: {temperature: 200 + 100/3*x^2}
  top: {temperature: 0}
solver: {stop_change: 0.0001, guess: 1}
sweep: {material: aluminium, method: gauss-seidel, resolution: 4x4}
stations: {a: {x: 1, y: 2/3}, b: {x: 3, y: 2/3}, c: {x: 2, y: 4/3}, d: {x: 1, y: 2}, e: {x: 3, y: 2}}
expect:
  - {within: 0.001, iterations: 22, temperature: {a: 203.954, b: 380.667, c: 189.539, d: 75.948, e: 129.584}}
