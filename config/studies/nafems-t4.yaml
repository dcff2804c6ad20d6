# Convection from two edges of a plate.
# Reproduces the 18.3 °C published for NAFEMS T4; its series solution gives 18.2538.
title: Plate with two convecting edges
domain: {x: [0, 0.6], y: [0, 1]}
materials: {plate: {conductivity: 52}}
boundaries: {bottom: {temperature: 100}, left: insulated, others: {convection: {h: 750, ambient: 0}}}
sweep: {material: plate, method: [direct, auto], resolution: [30, 60, 120]}
stations: {e: {x: 0.6, y: 0.2}}
expect:
  - {where: {resolution: 120}, within: 0.005, temperature: {e: 18.2538}}
