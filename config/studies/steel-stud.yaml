# A wall with a cold-formed steel stud every 600 mm, from the drawing steel-stud.dxf. The stud is a closed polyline on a
# layer of its own. The wall is loose lines, so each of its faces is taken by a point inside it, which
# `heatsweep check --sketch` lists. The expected values are from curved finite elements (NGSolve, orders 7 and 8).
title: Steel stud wall from a drawing
units: {length: mm}
regions:
  - {material: plasterboard, outline: {file: steel-stud.dxf, unit: mm, layer: wall, at: [300, 6]}}
  - {material: mineral-wool, outline: {file: steel-stud.dxf, unit: mm, layer: wall, at: [100, 60]}}
  - {material: eps, outline: {file: steel-stud.dxf, unit: mm, layer: wall, at: [300, 130]}}
  - {material: steel, outline: {file: steel-stud.dxf, unit: mm, layer: stud}}
boundaries:
  bottom: {convection: {resistance: 0.13 m2K/W, ambient: 20}}
  top: {convection: {resistance: 0.04 m2K/W, ambient: 0}}
  others: insulated
answers:
  loss: {heat_flow: bottom}
  U: {value: loss/20/0.6, unit: W/(m2 K)}
  coldest: {min: bottom}
expect:
  - {where: {resolution: 80}, within: 0.05%, answers: {loss: 3.92799, U: 0.327333, coldest: 17.7358}}
