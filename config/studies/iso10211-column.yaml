# Half of a column whose top is warm, cut along its plane of symmetry.
# Reproduces the values of ISO 10211 case 1, taken from published validation reports.
title: Half of a square column
domain: {x: [0, 1], y: [0, 2]}
materials: {column: {conductivity: 1}}
boundaries: {top: {temperature: 20}, right: insulated, others: {temperature: 0}}
sweep: {material: column, resolution: [16, 32, 64]}
stations: {a: {x: 0.25, y: 1.75}, b: {x: 1, y: 1.75}, c: {x: 0.5, y: 1.5}, d: {x: 0.75, y: 1}, e: {x: 0.25, y: 0.25}, f: {x: 1, y: 0.25}}
expect:
  - {where: {resolution: 64}, within: 0.1, temperature: {a: 9.7, b: 15.1, c: 8.6, d: 4.7, e: 0.3, f: 0.9}}
