# A 10 um oil film on a 40 mm shaft. True peak 50 + q d^2/8k = 65, mean 60.
units: {length: mm}
domain: {x: [-21, 21], y: [-21, 21]}
materials: {oil: {conductivity: 0.15 W/mK}}
source: 180 GW/m3
regions:
  - {name: shaft, circle: {centre: [0, 0], radius: 20}, surface: {temperature: 50}}
  - {name: shell, circle: {centre: [0, 0], radius: 20.01}, outside: true, surface: {temperature: 50}}
boundaries: {others: insulated}
sweep: {material: oil}
stations: {mid: {x: 20.005, y: 0}}
answers: {hot: {max: body}, avg: {mean: body}}
expect: [{where: {resolution: 80}, within: 1%, answers: {hot: 65, avg: 60}}]
