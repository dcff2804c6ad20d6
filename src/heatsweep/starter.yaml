# One file is one study. `heatsweep solve` with this file's name prints its findings, and `heatsweep run` makes its report.
title: A plate warming from its left edge

# Bare lengths, times and temperatures are in these units. Any value may carry its own, as in `15 cm` or `2 min`.
# With other units than m, s and degC or K, values such as h need theirs: `25 W/(m^2*K)`.
units: {length: m, time: s, temperature: degC}

# One axis makes a rod, two a plate, three a box.
domain: {x: [0, 0.2], y: [0, 0.1]}

# The library has aluminium, copper, steel, concrete, glass and more. Add your own here.
materials:
  alloy: {conductivity: 120, density: 2800, specific_heat: 880}

# Every side needs a condition: insulated, temperature, gradient, flux, convection or radiation.
# A value may be an expression such as 100*sin(pi*t/40), or a table such as {time: [0, 60], value: [20, 100]}.
boundaries:
  left: {temperature: 100}
  top: {convection: {h: 250, ambient: 20}}
  others: insulated

# Remove `initial` and `time` for the steady state.
initial: 20
time: {end: 600, save: {start: 0, every: 60}}

# Every combination is solved, and every value gets an error estimate.
sweep:
  material: [alloy, steel]
  method: auto  # or explicit, implicit, crank-nicolson, adi
  resolution: [20, 40, 80]  # intervals along x. Leave it out, or write {accuracy: 0.01}, to have grids chosen

# The points that the tables list.
stations:
  near: {x: 0.05, y: 0.05}
  middle: {x: 0.1, y: 0.05}
  corner: {x: 0.2, y: 0.1}

# What you want to know. There are also min, mean, melted, isotherm, peak, trough, total and formulas.
answers:
  hottest_top: {max: top}
  heating: {heat_flow: left}
  warm: {time_to: near, reaches: 50}
