# Heat crosses the cores of a precast floor by radiation, which soon outweighs all that their air conducts.
# Half a cell is modelled: the insulated side that cuts the core is a mirror. The expected values are from a separate
# radiosity solver, on two meshes that agree within 0.3 K.
title: A hollow-core slab over a fire
units: {length: mm, time: min}
domain: {x: [0, 112], y: [0, 265]}
regions:
  - {name: core, circle: {centre: [0, 132.5], radius: 92.5}, cavity: {emissivity: 0.8}}
initial: 20
boundaries:
  bottom: {convection: {h: 25 W/m2K, ambient: iso834}, radiation: {emissivity: 0.7, ambient: iso834}}
  top: {convection: {h: 9 W/m2K, ambient: 20}}
  others: insulated
time: {end: 120, save: [30, 60, 90, 120]}
sweep: {material: en1992-concrete}
stations: {strand: {x: 112, y: 35}, floor: {x: 0, y: 40}, roof: {x: 0, y: 225}, top: {x: 0, y: 265}}
answers:
  core_mean: {mean: core}
expect:
  - where: {resolution: 80}
    within: 1.5
    temperature:
      strand: [190.8, 356.8, 473.4, 558.3]
      floor: [241.0, 376.6, 425.4, 453.6]
      roof: [27.7, 62.9, 110.9, 159.0]
      top: [21.2, 34.6, 61.9, 91.8]
