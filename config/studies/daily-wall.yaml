# With `period`, the state that repeats is found directly. The wall is that of ISO 13786's example D.1.
# The known heat flows are by transfer matrices. Their amplitude is the periodic transmittance, 1.83 W/m2K.
title: A concrete wall under a daily cycle of 1 K
domain: {x: [0, 0.2]}
materials: {wall: {conductivity: 1.8, density: 2400, specific_heat: 1000}}
boundaries:
  left: {convection: {resistance: 0.13, ambient: 0}}
  right: {convection: {resistance: 0.04, ambient: cos(2*pi*t/86400)}}
time: {period: 24 h, save: [0, 6 h, 12 h, 18 h]}
sweep: {material: wall, resolution: 160}
stations: {inside: {x: 0}, outside: {x: 0.2}}
answers:
  gain: {heat_flow: left}
  transmittance: {peak: gain}
expect: [{within: 0.001, heat_flow: {left: [-0.15494, -1.82049, 0.15494, 1.82049]}, answers: {transmittance: 1.8271}}]
