# Every steady method on one square plate, from section 2 of Cárdenas Domínguez (2018).
# With fixed edges the temperatures do not depend on the material; the heat flux does. The expected values solve the
# five-point equations. Steel comes from the library.
title: Heated plate, five metals
units: {length: cm}
domain: {x: [0, 50], y: [0, 50]}
materials:  # as the source gives them; these hide the library's
  tin: {diffusivity: 0.4 cm^2/s, density: 7.27 g/cm^3, specific_heat: 0.05 cal/(g*degC)}
  aluminium: {diffusivity: 0.835 cm^2/s, density: 2.7 g/cm^3, specific_heat: 0.2174 cal/(g*degC)}
  copper: {diffusivity: 1.11 cm^2/s, density: 8.96 g/cm^3, specific_heat: 0.0923 cal/(g*degC)}
  silver: {diffusivity: 1.6563 cm^2/s, density: 10.49 g/cm^3, specific_heat: 0.056 cal/(g*degC)}
boundaries: {left: {temperature: 75}, right: {temperature: 50}, bottom: {temperature: 0}, top: {temperature: 100}}
solver: {omega: 1.5}
sweep:
  material: [aluminium, copper, silver, steel, tin]
  method: [direct, jacobi, gauss-seidel, sor, auto]
  resolution: [5, 10, 20]
stations: {a: {x: 10, y: 10}, b: {x: 30, y: 20}, c: {x: 40, y: 40}}
expect:
  - {where: {resolution: 5}, within: 0.001, temperature: {a: 40.9091, b: 46.3068, c: 71.5909}}
