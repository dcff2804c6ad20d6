# A wedge at one temperature, laid over a cut-out that is a box. It loses h times its area: 10 x (0.1 + 0.04) W/m.
units: {length: mm}
domain: {x: [0, 100], y: [0, 100]}
materials: {m: {conductivity: 1e7 W/mK}}
regions:
  - {name: air, y: [0, 50], surface: {convection: {h: 10 W/m2K, ambient: 0}}}
  - {material: m, polygon: [[20, 50], [50, 10], [80, 50]]}
boundaries: {top: {temperature: 1}, others: insulated}
sweep: {material: m}
answers: {Q: {heat_flow: top}}
expect: [{within: 0.1%, answers: {Q: 1.4}}]
