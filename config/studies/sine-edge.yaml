# Second-order convergence, against the exact solution of Hoffman's plate as Martínez Ostoa (UNAM, 2021) gives it.
# The expected values solve the five-point equations.
title: Plate with a sine on its top edge
units: {length: cm}
domain: {x: [0, 10], y: [0, 15]}
boundaries: {top: {temperature: 100*sin(pi*x/10)}, others: {temperature: 0}}
exact: 100*sinh(pi*y/10)*sin(pi*x/10)/sinh(1.5*pi)
sweep: {material: aluminium, method: [direct, sor], resolution: [4, 8, 16, 32, 64]}
stations: {high: {x: 5, y: 12.5}, centre: {x: 5, y: 7.5}}
expect:
  - {where: {resolution: 4}, within: 1.0e-4, temperature: {high: 47.319006, centre: 10.491019}}
  - {where: {resolution: 8}, within: 1.0e-4, temperature: {high: 46.032068, centre: 9.671659}}
