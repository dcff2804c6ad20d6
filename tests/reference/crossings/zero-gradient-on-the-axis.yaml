# Textbooks state du/dr = 0 at the centre, which is no condition at all. The solution is 1 - r^2.
geometry: sphere
domain: {r: [0, 1]}
materials: {m: {conductivity: 1}}
source: 6
boundaries: {r_min: {gradient: 0}, r_max: {temperature: 0}}
sweep: {material: m, resolution: 20}
stations: {centre: {r: 0}}
expect: [{within: 0.001, temperature: {centre: 1}}]
figures: false
