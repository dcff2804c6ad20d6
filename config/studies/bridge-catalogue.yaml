# A catalogue of one thermal bridge: a balcony slab that runs through a wall's outer insulation. The section starts on
# the slab's plane of symmetry, and takes 1 m of the wall above it.
# ψ is taken with an inner surface resistance of 0.13 m²K/W, and f_Rsi with 0.25: `with` gives one answer other values.
# The regions bound both axes, so there is no `domain`, and it grows with the insulation.
# The expected values are from hp finite elements (NGSolve, orders 7 and 8).
title: Balcony slab, by insulation and thickness
units: {length: mm}
parameters:
  d: 100 mm  # of the insulation
  k: 0.035 W/mK
  Rsi: 0.13 m2K/W
  Rse: 0.04 m2K/W
  masonry: 0.268156 m2K/W  # 240 mm of the library's brick
  U: 1/(Rsi + masonry + d/k + Rse)  # of the plain wall
materials:
  insulation: {conductivity: k}
regions:
  - {name: room, x: [-1240, -240], y: [0, 1100], surface: {convection: {resistance: Rsi, ambient: 20}}}
  - {name: outdoors, x: [d, d + 1000], y: [0, 1100], surface: {convection: {resistance: Rse, ambient: 0}}}
  - {material: brick, x: [-240, 0]}
  - {material: insulation, x: [0, d]}
  - {material: reinforced-concrete, y: [0, 100]}
boundaries: {others: insulated}
cases:
  - {label: mineral wool, k: 0.040}
  - {label: EPS, k: 0.0355}
  - {label: PIR, k: 0.0235}
sweep: {d: [100, 160, 220], resolution: {accuracy: 0.2%}}
answers:
  loss: {heat_flow: room}
  psi: {value: 2*(loss/20 - 1.1*U), unit: W/(m K)}  # of both halves, on outer dimensions
  coldest: {min: room, with: {Rsi: 0.25}}
  f_Rsi: coldest/20
expect:
  - {where: {d: 100, k: 0.040}, within: 0.2%, answers: {psi: 0.885354, f_Rsi: 0.751448}}
  - {where: {d: 160, k: 0.0355}, within: 0.2%, answers: {psi: 0.832544, f_Rsi: 0.785397}}
  - {where: {d: 220, k: 0.0235}, within: 0.2%, answers: {psi: 0.781140, f_Rsi: 0.813099}}
