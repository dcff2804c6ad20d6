# Heat takes time to cross the block, so the sensor overshoots both limits of the thermostat.
# The known values are by the method of lines, with each moment of switching located.
title: A block heated under a thermostat
domain: {x: [0, 0.03]}
materials: {block: {conductivity: 50, density: 7800, specific_heat: 450}}
switches:
  heater: {watch: sensor, off_above: 60, on_below: 55}
initial: 20
boundaries:
  left: {flux: 3e4*heater}
  right: {convection: {h: 200, ambient: 20}}
time: {end: 900, save: {every: 10}}
sweep: {material: block}
stations: {sensor: {x: 0.03}, heated_face: {x: 0}}
answers:
  supply: {heat_flow: left}
  energy: {total: supply}
  time_on: {total: heater}
expect:
  - {where: {resolution: 80}, within: 0.01%, answers: {energy: 1.033584e7, time_on: 344.528}}
