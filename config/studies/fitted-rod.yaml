# One end of an insulated rod is put in a bath at 80 °C. The readings are made up: the series solution for a diffusivity
# of 97 mm²/s, rounded to a tenth of a degree. A logger's file goes in as {file: log.csv, column: T1}.
title: The diffusivity of a rod, from two thermometers
units: {length: mm}
parameters: {alpha: 50 mm^2/s}
domain: {x: [0, 200]}
materials: {rod: {diffusivity: alpha}}
initial: 20
boundaries: {left: {temperature: 80}, right: insulated}
time: {end: 300, save: [30, 100, 300]}
sweep: {material: rod}
stations: {near: {x: 50}, far: {x: 150}}
measured:
  near:
    time: [15, 30, 45, 60, 90, 120, 150, 180, 240, 300]
    value: [41.2, 50.7, 55.6, 58.7, 62.8, 65.7, 68.1, 70.0, 73.0, 75.1]
  far:
    time: [15, 30, 45, 60, 90, 120, 150, 180, 240, 300]
    value: [20.3, 23.0, 27.0, 31.1, 38.9, 45.6, 51.2, 56.0, 63.2, 68.3]
fit: {alpha: [5, 200]}
expect: [{where: {resolution: 80}, within: 0.2%, found: {alpha: 97}, temperature: {near: [null, null, 75.14]}}]
