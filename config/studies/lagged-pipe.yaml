# Layers in a cylinder, between two films. The values are in closed form, from the insulated steel pipe of NIST's FDS suite.
title: Steel pipe insulated on both faces
geometry: cylinder
domain: {r: [0.01, 0.06]}
materials: {lagging: {conductivity: 0.2}, pipe: {conductivity: 50}}
regions: [{material: pipe, r: [0.03, 0.04]}]
boundaries: {r_min: {convection: {h: 10, ambient: 20}}, r_max: {convection: {h: 10, ambient: 480}}}
sweep: {material: lagging, resolution: [50, 100, 200]}
stations: {r10: {r: 0.01}, r20: {r: 0.02}, r30: {r: 0.03}, r40: {r: 0.04}, r50: {r: 0.05}, r60: {r: 0.06}}
expect:
  - {where: {resolution: 200}, within: 0.01, temperature: {r10: 259.67, r20: 342.74, r30: 391.33, r40: 391.46, r50: 418.21, r60: 440.05}}
