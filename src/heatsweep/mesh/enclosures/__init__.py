"""The spaces across which faces radiate to each other: their walls, and the view factors between those."""
