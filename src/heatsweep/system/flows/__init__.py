"""The heat flows through the surfaces, and the heat flux within the body, of a solved field."""
