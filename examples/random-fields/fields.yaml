# Darcy's problem, as it is used to train surrogate models: an even source in a square of random conductivity.
# `python training_set.py` makes k.nc, runs this study, and stacks its fields.
title: A square of random conductivity
domain: {x: [0, 1], y: [0, 1]}
parameters: {n: 0}
materials:
  random: {conductivity: {file: k.nc, select: {sample: n}}}
source: 1
boundaries: {others: {temperature: 0}}
sweep:
  material: random
  resolution: 64  # one cell for each pixel. With [64, 128, 256], every value gets its error
  n: {from: 0, to: 499, count: 500}  # raise this and SAMPLES, and only the new samples are solved
answers: {hottest: {max: body}}
errors: false
