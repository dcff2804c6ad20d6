# The heat of a die passes through a film of paste and a copper lid into a cold plate.
# The known values are by resistances in series.
title: How much power can a chip take before it reaches 85 °C?
units: {length: mm}
parameters: {power: 10 W/cm^2}
domain: {x: [0, 3.5]}
materials: {die: {conductivity: 150 W/mK}, lid: {conductivity: 400 W/mK}}
regions: [{name: chip, material: die, x: [0, 0.5], power: power}]
contacts: [{between: [chip, lid], resistance: 20 mm2*K/W}]
boundaries: {left: insulated, right: {convection: {h: 5000 W/m2K, ambient: 35}}}
sweep: {material: lid}
stations: {base: {x: 3.5}}
answers: {hottest: {max: chip}}
find: {parameter: power, between: [1, 100], where: hottest, equals: 85}
expect: [{within: 0.001%, found: {power: 21.81818}, temperature: {base: 78.63636}}]
