title: A plate with one hot edge, cooled by air
units: {length: cm}
domain: {x: [0, 20], y: [0, 10]}
boundaries:
  left: {temperature: 100}
  top: {convection: {h: 200 W/m2K, ambient: 20}}
  others: insulated
sweep:
  material: [copper, stainless-steel]
  resolution: [8, 16]
stations: {far end: {x: 20, y: 10}}
