# A bar at 100 °F has one end plunged to 0 °F and the other insulated.
# The 56 expected values are table 1 of Cortés Rosas, González Cárdenas and Pinilla Morán (UNAM, 2011). To match them,
# the diffusivity is their rounded one and the quenched node starts halfway, at 50 °F (`initial_edge: mean`).
# Their table truncates to two decimals, so agreement is within 0.01.
title: Aluminium bar, one end quenched
units: {length: ft, temperature: degF}
domain: {x: [0, 1]}
materials:
  aluminium: {diffusivity: 0.00104 ft^2/s, density: 168 lb/ft^3, specific_heat: 0.212 Btu/(lb*degF)}
initial: 100
initial_edge: mean
boundaries: {left: {temperature: 0}, right: insulated}
time: {end: 2900, step: 1, save: {start: 100, every: 400}}
sweep:
  material: [aluminium]
  method: [explicit, implicit, crank-nicolson]
  resolution: [12, 24, 48]  # the 1 s step is too long for explicit on the finer two
stations: {s1: {x: 0}, s3: {x: 2/12}, s5: {x: 4/12}, s7: {x: 6/12}, s9: {x: 8/12}, s11: {x: 10/12}, s13: {x: 1}}
figures: {case: {method: explicit, resolution: 12}}  # the report opens on the paper's own case
expect:
  - where: {method: explicit, resolution: 12}
    within: 0.01
    temperature:
      s1: [0, 0, 0, 0, 0, 0, 0, 0]
      s3: [28.51, 9.13, 3.27, 1.17, 0.42, 0.15, 0.05, 0.01]
      s5: [53.49, 17.64, 6.32, 2.26, 0.81, 0.29, 0.10, 0.03]
      s7: [72.60, 24.95, 8.94, 3.20, 1.14, 0.41, 0.14, 0.05]
      s9: [85.26, 30.56, 10.95, 3.92, 1.40, 0.50, 0.18, 0.06]
      s11: [92.16, 34.09, 12.21, 4.37, 1.56, 0.56, 0.20, 0.07]
      s13: [94.31, 35.29, 12.64, 4.53, 1.62, 0.58, 0.20, 0.07]
