# One pipe of an endless row. The expected values are from curved finite elements (NGSolve, orders 8 and 9).
title: A floor heated by a row of pipes
units: {length: mm}
parameters: {pitch: 150 mm, water: 35 degC}
domain: {x: [-pitch/2, pitch/2], y: [-40, 75]}
materials:
  screed: {conductivity: 1.2 W/(m*K)}
  foam: {conductivity: 0.035 W/(m*K)}
  parquet: {conductivity: 0.18 W/(m*K)}
  plastic: {conductivity: 0.35 W/(m*K)}
regions:
  - {material: foam, y: [-40, 0]}
  - {material: parquet, y: [65, 75]}
  - {material: plastic, circle: {centre: [0, 12], radius: 8}}
  - {name: pipe, circle: {centre: [0, 12], radius: 6}, surface: {convection: {h: 2000 W/(m^2*K), ambient: water}}}
boundaries:
  left: periodic
  right: periodic
  top: {convection: {h: 10.8 W/(m^2*K), ambient: 20}}
  bottom: {temperature: 15}
sweep: {material: screed, resolution: {accuracy: 0.1%}, pitch: [100, 150, 250]}
stations:
  above: {x: 0, y: 75}
  between: {x: pitch/2, y: 75}
answers:
  supplied: {heat_flow: pipe}
  floor: {mean: top}
  output: {value: 10.8*(floor - 20), unit: W/m^2}
expect:
  - {where: {pitch: 100}, within: 0.1%, answers: {supplied: 8.20454, output: 66.5949}}
  - {where: {pitch: 150}, within: 0.1%, answers: {supplied: 10.85916, output: 58.3242}}
  - {where: {pitch: 250}, within: 0.1%, answers: {supplied: 13.93483, output: 44.0509}}
  - {where: {pitch: 250}, within: 0.005, temperature: {above: 24.9084, between: 23.4156}}
