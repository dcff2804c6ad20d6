# An r–z body with a patch: heat enters through a band of the bore.
# Reproduces the 332.97 K published for the NAFEMS axisymmetric benchmark.
title: Hollow cylinder heated over part of its bore
units: {temperature: K}
geometry: cylinder
domain: {r: [0.02, 0.1], z: [0, 0.14]}
materials: {wall: {conductivity: 52}}
boundaries:
  r_min: [insulated, {z: [0.04, 0.1], flux: 5.0e+5}]
  others: {temperature: 273.15}
sweep: {material: wall, resolution: [40, 80, 160]}
stations: {p: {r: 0.04, z: 0.04}}
expect:
  - {where: {resolution: 160}, within: 0.01, temperature: {p: 332.97}, heat_flow: {r_min: 3769.911}}
