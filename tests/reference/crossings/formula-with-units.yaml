# A plain wall, whose formula mixes millimetres and SI. U = 1/(0.17 + 0.16/0.035), and psi is 0.
units: {length: mm}
parameters: {d: 160 mm, lam: 0.035 W/mK}
domain: {x: [0, d], y: [0, 1000]}
materials: {ins: {conductivity: lam}}
boundaries:
  left: {convection: {resistance: 0.04 m2K/W, ambient: 0}}
  right: {convection: {resistance: 0.13 m2K/W, ambient: 20}}
  others: insulated
sweep: {material: ins}
answers:
  Q: {heat_flow: right}
  U: {value: 1/(0.17 + d/lam), unit: W/m2K}
  psi: {value: Q/20 - U*1.0, unit: W/mK}
expect: [{within: 1e-5, answers: {U: 0.210907, psi: 0}}]
