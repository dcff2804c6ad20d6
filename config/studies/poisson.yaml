# A source term with a known answer: u_xx + u_yy = x e^y is solved by u = x e^y.
# `exact` adds error norms and an error map. The expected values solve the five-point equations.
title: Poisson's equation with a known solution
domain: {x: [0, 2], y: [0, 1]}
materials: {unit: {conductivity: 1}}
source: -x*exp(y)
boundaries: {others: {temperature: x*exp(y)}}
exact: x*exp(y)
sweep: {material: unit, method: [direct, gauss-seidel, auto], resolution: [6x5, 12x10, 24x20]}
stations: {a: {x: 1/3, y: 0.2}, b: {x: 1, y: 0.6}}
expect:
  - {where: {resolution: 6x5}, within: 2.0e-5, temperature: {a: 0.40726, b: 1.82274}}
