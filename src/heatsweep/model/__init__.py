"""Case -> grid, capacities, conductances and surface terms. The only place that knows the physics."""
