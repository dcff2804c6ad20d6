# Two explicit steps of 0.1 s with no `save`. By hand, the node at x = 2 reaches 2.0875 and then 4.0878.
units: {length: cm}
domain: {x: [0, 10]}
materials: {aluminium: {diffusivity: 0.835 cm^2/s}}
initial: 0
boundaries: {left: {temperature: 100}, right: {temperature: 50}}
time: {end: 0.2, step: 0.1}
sweep: {material: aluminium, method: explicit, resolution: {spacing: 2}}
stations: {near: {x: 2}, between: {x: 5}}
expect: [{within: 1e-4, temperature: {near: [0, 2.0875, 4.0878]}}]
