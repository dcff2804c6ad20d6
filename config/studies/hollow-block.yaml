# The U-value of a wall of hollow concrete blocks, whose three rows of voids conduct as ISO 6946 has them. Half a block
# is modelled. The expected values are from a separate cell-centred solver, extrapolated from three grids.
title: A hollow concrete block
units: {length: mm}
domain: {x: [0, 200], y: [0, 195]}
materials: {lightweight: {conductivity: 0.5 W/mK}, dense: {conductivity: 1.2 W/mK}}
regions:
  # To follow the radiation itself, write `cavity: {emissivity: 0.9, h: 2.5 W/m2K}` instead.
  - {x: [20, 60], y: [15, 165], cavity: &air {rule: iso6946, along: x}}
  - {x: [80, 120], y: [15, 165], cavity: *air}
  - {x: [140, 180], y: [15, 165], cavity: *air}
boundaries:
  left: {convection: {resistance: 0.13 m2K/W, ambient: 20}}
  right: {convection: {resistance: 0.04 m2K/W, ambient: 0}}
  others: insulated
sweep: {material: [lightweight, dense], resolution: {accuracy: 0.05%}}
answers:
  loss: {heat_flow: left}
  U: {value: loss/(20*0.195), unit: W/(m2 K)}
  coldest: {min: left}
expect:
  - {where: {material: lightweight}, within: 0.05%, answers: {U: 1.2574}}
  - {where: {material: dense}, within: 0.05%, answers: {U: 1.7779}}
