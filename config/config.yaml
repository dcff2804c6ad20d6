# Paths to study files, or the names of shipped examples.
studies:
  - config/studies/aluminium-bar.yaml
  - config/studies/four-edge-plate.yaml
  - config/studies/heated-plate.yaml
  - config/studies/insulated-plate.yaml
  - config/studies/metal-rods.yaml
  - config/studies/nine-unknowns.yaml
  - config/studies/poisson.yaml
  - config/studies/polynomial-edges.yaml
  - config/studies/sine-edge.yaml
  - config/studies/unit-rod.yaml
  - config/studies/warming-plate.yaml
  - config/studies/nafems-t4.yaml
  - config/studies/iso10211-roof.yaml
  - config/studies/column-in-fire.yaml
  - config/studies/boiled-egg.yaml

results: results
