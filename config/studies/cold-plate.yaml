# The water enters at the left and warms along the underside, so the plate is hottest past the module's middle.
# The known values are by a series of cosines along the plate, and the outlet also by the heat balance.
title: A cold plate under a power module
units: {length: mm}
domain: {x: [0, 200], y: [0, 5]}
materials: {aluminium: {conductivity: 237 W/mK}}
fluids:
  water: {mass_flow: 0.1 kg/(m s), specific_heat: 4000 J/kgK, inlet: 25, along: x}
boundaries:
  top: [insulated, {name: module, x: [100, 150], flux: 10 W/cm2}]
  bottom: {convection: {h: 5000 W/m2K, ambient: water}}
  others: insulated
sweep: {material: aluminium}
stations: {last_corner: {x: 200, y: 0}}
answers: {hottest: {max: module}, outlet: water}
expect:
  - where: {resolution: 80}
    within: 0.015
    answers: {hottest: 50.066, outlet: 37.5}
    temperature: {last_corner: 37.9909}
