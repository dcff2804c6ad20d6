# Three ways of stepping through time on four metals, from section 3 of Cárdenas Domínguez (2018).
# The expected values follow from that section's formulas. Silver's Fourier number is 0.66, so its explicit case is
# skipped: add `solver: {allow_unstable: true}` to watch it blow up.
title: Four metal rods between 100 and 50 degrees
units: {length: cm}
domain: {x: [0, 10]}
materials:  # as the source gives them; these hide the library's
  tin: {diffusivity: 0.4 cm^2/s, density: 7.27 g/cm^3, specific_heat: 0.05 cal/(g*degC)}
  aluminium: {diffusivity: 0.835 cm^2/s, density: 2.7 g/cm^3, specific_heat: 0.2174 cal/(g*degC)}
  copper: {diffusivity: 1.11 cm^2/s, density: 8.96 g/cm^3, specific_heat: 0.0923 cal/(g*degC)}
  silver: {diffusivity: 1.6563 cm^2/s, density: 10.49 g/cm^3, specific_heat: 0.056 cal/(g*degC)}
initial: 0
boundaries: {left: {temperature: 100}, right: {temperature: 50}}
time: {end: 48, step: 0.1, save: [3, 6, 9, 12, 48]}
sweep:
  material: [tin, aluminium, copper, silver]
  method: [explicit, implicit, crank-nicolson]
  resolution: [20]
stations: {a: {x: 2}}
expect:
  - {where: {material: tin, method: explicit}, within: 1.0e-5, temperature: {a: [20.049269, 36.343942, 45.87688, 52.440514, 81.570762]}}
  - {where: {material: copper, method: explicit}, within: 1.0e-5, temperature: {a: [44.344917, 59.927023, 68.895025, 74.951346, 89.713787]}}
  - {where: {material: aluminium, method: implicit}, within: 1.0e-5, temperature: {a: [36.742381, 53.113711, 62.315611, 68.714975, 88.90129]}}
  - {where: {material: silver, method: crank-nicolson}, within: 1.0e-5, temperature: {a: [53.131017, 68.641505, 77.054531, 82.085213, 89.977741]}}
