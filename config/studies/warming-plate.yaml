# ADI beside Crank–Nicolson on a plate that starts cold, from section 4 of Cárdenas Domínguez (2018).
# The expected values follow from Peaceman and Rachford's formulas. On the finer grid the 10 s step is long enough to ring.
title: Four metal plates warming up
units: {length: cm}
domain: {x: [0, 40], y: [0, 40]}
materials:  # as the source gives them; these hide the library's
  tin: {diffusivity: 0.4 cm^2/s, density: 7.27 g/cm^3, specific_heat: 0.05 cal/(g*degC)}
  aluminium: {diffusivity: 0.835 cm^2/s, density: 2.7 g/cm^3, specific_heat: 0.2174 cal/(g*degC)}
  copper: {diffusivity: 1.11 cm^2/s, density: 8.96 g/cm^3, specific_heat: 0.0923 cal/(g*degC)}
  silver: {diffusivity: 1.6563 cm^2/s, density: 10.49 g/cm^3, specific_heat: 0.056 cal/(g*degC)}
initial: 0
boundaries: {left: {temperature: 75}, right: {temperature: 50}, bottom: {temperature: 0}, top: {temperature: 100}}
time: {end: 300, step: 10, save: [10, 30, 100, 300]}
sweep:
  material: [tin, aluminium, copper, silver]
  method: [adi, crank-nicolson]
  resolution: [4, 16]
stations: {low: {x: 10, y: 10}, centre: {x: 20, y: 20}, high: {x: 30, y: 30}}
expect:
  - where: {material: aluminium, method: adi, resolution: 4}
    within: 1.0e-4
    temperature:
      low: [5.58133, 13.68109, 28.39411, 40.69882]
      centre: [0.66813, 4.97139, 26.41073, 51.8981]
      high: [11.13783, 27.00978, 52.31206, 67.44692]
  - where: {material: silver, method: adi, resolution: 4}
    within: 1.0e-4
    temperature: {centre: [2.27124, 14.07919, 44.52704, 56.00822]}
