"""The heat flux at the nodes, which each kind of grid works out from its own geometry."""
