# A bar stays in the furnace until its core is hot, in the oil until its core is cool, and then in the air.
# The second switch must wait for the first, since the cold bar starts below its limit: see `after_the_furnace`.
# The known values are by Chebyshev collocation, with each stage's end located.
title: A steel bar through furnace, oil and air
geometry: cylinder
domain: {r: [0, 0.025]}
materials: {bar: {conductivity: 30, density: 7850, specific_heat: 600}}
fluids:
  oil: {mass: 60 kg/m, specific_heat: 2000, initial: 50}
switches:
  furnace: {watch: core, off_above: 830}
  air: {watch: after_the_furnace, on_below: 250}
initial: 25
boundaries:
  r_max:
    convection: {h: 900*(1 - furnace)*(1 - air), ambient: oil}
    radiation: {emissivity: 0.8*furnace, ambient: 900}
    flux: 20*furnace*(900 - T) + 20*air*(25 - T)
time: {end: 1800, save: {every: 20}}
sweep: {material: bar}
stations: {core: {r: 0}, skin: {r: 0.025}}
answers:
  after_the_furnace: core + 1000*furnace
  into_the_oil: {time_to: furnace, reaches: 0}
  out_of_the_oil: {time_to: air, reaches: 1}
  hottest_oil: {peak: oil}
expect:
  - where: {resolution: 80}
    within: 0.02
    answers: {into_the_oil: 748.0104, out_of_the_oil: 877.8945, hottest_oil: 96.7659}
