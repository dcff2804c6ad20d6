# The search moves the pipe over a default station. The shape factor of eccentric cylinders gives e = 38.27205 mm.
units: {length: mm}
parameters: {e: 20 mm}
domain: {x: [-80, 80], y: [-80, 80]}
materials: {lag: {conductivity: 0.05 W/mK}}
regions:
  - {name: air, circle: {centre: [0, 0], radius: 80}, outside: true, surface: {temperature: 10}}
  - {name: pipe, circle: {centre: [0, -e], radius: 25}, surface: {temperature: 160}}
boundaries: {others: insulated}
sweep: {material: lag, resolution: 20}
answers: {q: {heat_flow: pipe}}
find: {parameter: e, between: [1, 53], where: q, equals: 55}
expect: [{within: 2%, found: {e: 38.272}}]
