# Edge temperatures as expressions, from sections V to VII of Martínez Ostoa (UNAM, 2021).
# At spacing 0.02 that text has 129.07913, where the five-point equations give 129.05788; finer grids tend to 129.0585.
# The last two resolutions have other cell shapes, so they stay out of the refinement series.
title: Plate with polynomial edge temperatures
domain: {x: [0, 3], y: [0, 2]}
boundaries:
  left: {temperature: 100*y}
  right: {temperature: 250*y}
  bottom: {temperature: 0}
  top: {temperature: 200 + 100/3*x^2}
sweep:
  material: aluminium
  method: [direct, auto]
  resolution: [3x2, 15x10, 30x20, 150x100, 3x3, 15x20]
stations: {p: {x: 1, y: 1}}
expect:
  - {where: {resolution: 3x2}, within: 1.0e-4, temperature: {p: 127.77778}}
  - {where: {resolution: 30x20}, within: 1.0e-4, temperature: {p: 129.04318}}
  - {where: {resolution: 150x100}, within: 1.0e-4, temperature: {p: 129.05788}}
