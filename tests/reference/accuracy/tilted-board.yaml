# Right: 185.3 W/m, by NGSolve's hp elements (185.41 at order 7, 185.31 at order 9).
title: A board turned by -30 degrees, so that the plies lie along x
parameters: {a: -pi/6, L: 0.02, H: 0.01, w: 0.002}
domain: {x: [-0.005, 0.03], y: [-0.015, 0.015]}
materials: {lam: {conductivity: {x: 20, y: 0.4}}}
regions:
  - {name: air, outside: true, surface: insulated, polygon: [[-w*cos(a), -w*sin(a)], [(L+w)*cos(a), (L+w)*sin(a)], [(L+w)*cos(a) - H*sin(a), (L+w)*sin(a) + H*cos(a)], [-w*cos(a)-H*sin(a), -w*sin(a)+H*cos(a)]]}
  - {name: hot, surface: {temperature: 100}, polygon: [[-w*cos(a), -w*sin(a)], [0, 0], [-H*sin(a), H*cos(a)], [-w*cos(a)-H*sin(a), -w*sin(a)+H*cos(a)]]}
  - {name: cold, surface: {temperature: 0}, polygon: [[L*cos(a), L*sin(a)], [(L+w)*cos(a), (L+w)*sin(a)], [(L+w)*cos(a) - H*sin(a), (L+w)*sin(a) + H*cos(a)], [L*cos(a) - H*sin(a), L*sin(a) + H*cos(a)]]}
boundaries: {others: insulated}
sweep: {material: lam}
answers: {q: {heat_flow: hot}}
expect: [{where: {resolution: 80}, within: 2%, answers: {q: 185.3}}]
