"""What the terms are made of: capacities and conductances, their functions of temperature, and the Jacobian."""
