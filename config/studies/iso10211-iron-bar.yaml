# A 3D thermal bridge: an iron bar pierces a layer of insulation and sticks out into a warm room.
# The room is a cut-out, and the bar is laid over it. A quarter is modelled, so the heat flow is a quarter of 0.540 W.
# Reproduces the values of ISO 10211 case 4, taken from published validation reports.
title: Iron bar through insulation
domain: {x: [0, 0.5], y: [0, 0.5], z: [0, 0.6]}
materials: {insulation: {conductivity: 0.1}, iron: {conductivity: 50}}
regions:
  - {name: room, z: [0.2, 0.6], surface: {convection: {h: 10, ambient: 1}}}
  - {material: iron, x: [0, 0.05], y: [0, 0.025]}
boundaries:
  z_min: {convection: {h: 10, ambient: 0}}
  z_max: {convection: {h: 10, ambient: 1}}
  others: insulated
refine: [{x: [0, 0.1], factor: 6}, {y: [0, 0.05], factor: 6}, {z: [0, 0.025], factor: 6}]
sweep: {material: insulation, resolution: [40]}
stations: {warmest: {x: 0, y: 0, z: 0}}
expect:
  - {within: 0.005, temperature: {warmest: 0.805}}
  - {within: 0.00135, heat_flow: {z_min: -0.135}}
