# The heated plate with its bottom edge insulated, from section 2.1 of Cárdenas Domínguez (2018).
# The expected values solve the five-point equations with ghost nodes below that edge.
title: Heated plate, bottom edge insulated
units: {length: cm}
domain: {x: [0, 40], y: [0, 40]}
materials:  # as the source gives them; these hide the library's
  tin: {diffusivity: 0.4 cm^2/s, density: 7.27 g/cm^3, specific_heat: 0.05 cal/(g*degC)}
  aluminium: {diffusivity: 0.835 cm^2/s, density: 2.7 g/cm^3, specific_heat: 0.2174 cal/(g*degC)}
  copper: {diffusivity: 1.11 cm^2/s, density: 8.96 g/cm^3, specific_heat: 0.0923 cal/(g*degC)}
  silver: {diffusivity: 1.6563 cm^2/s, density: 10.49 g/cm^3, specific_heat: 0.056 cal/(g*degC)}
boundaries: {left: {temperature: 75}, right: {temperature: 50}, bottom: insulated, top: {temperature: 100}}
sweep:
  material: [tin, aluminium, copper, silver]
  method: [direct, sor, auto]
  resolution: [4, 8, 16]
stations: {a: {x: 10, y: 0}, b: {x: 20, y: 0}, c: {x: 30, y: 0}, d: {x: 20, y: 20}, e: {x: 30, y: 30}}
expect:
  - {where: {resolution: 4}, within: 0.006, temperature: {a: 71.91, b: 67.01, c: 59.54, d: 72.84, e: 74.26}}
