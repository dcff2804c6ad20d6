# Seen from the torch, the sheet moves past at the welding speed, and its temperatures are steady. Half of it is modelled.
# The known values are those of an endless sheet: the heat kernel, integrated along the torch's path.
title: A weld in a thin sheet, in the frame of its torch
parameters: {heat: 1200, radius: 0.003, thickness: 0.003, film: 20}
domain: {x: [-0.03, 0.15], y: [0, 0.06]}
materials: {sheet: {conductivity: 30, density: 7850, specific_heat: 600}}
velocity: {x: 5 mm/s}
source: (heat*exp(-(x^2 + y^2)/radius^2)/(pi*radius^2) - 2*film*(T - 20))/thickness
boundaries: {left: {temperature: 20}, others: insulated}
sweep: {material: sheet}
stations:
  under_the_torch: {x: 0, y: 0}
  seam: {x: 0.02, y: 0}
  beside_the_seam: {x: 0.02, y: 0.008}
answers: {hottest: {max: body}}
expect:
  - where: {resolution: 80}
    within: 0.5%
    temperature: {under_the_torch: 1434.59, seam: 906.682, beside_the_seam: 511.296}
