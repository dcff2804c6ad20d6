# A steady plate with no source takes in no heat, whatever its surfaces are called.
domain: {x: [0, 1], y: [0, 1]}
regions: [{name: air, x: [0.25, 0.5], y: [0.25, 0.5], surface: {convection: {h: 10, ambient: 0}}}]
boundaries:
  left: {temperature: 100}
  right: [{name: air, convection: {h: 10, ambient: 0}}]
  others: insulated
sweep: {material: concrete}
answers: {balance: {heat_flow: body}}
expect: [{within: 1e-4, answers: {balance: 0}}]
