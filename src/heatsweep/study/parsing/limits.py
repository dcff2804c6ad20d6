"""Bounds that guard the readers of a study, so that no study can raise them."""

STUDY_BYTES = 500_000
TABLE_BYTES = 200_000_000
TABLE_ROWS = 1_000_000
YAML_DEPTH = 20
YAML_VALUES = 20_000
SHAPES = 1_000
CORNERS = 5_000  # of all the polygons and outlines together
SMALLEST_SHAPE = 1e-5  # a radius, over the domain's length: the nodes round a smaller one could not be triangulated
ARRAY_VALUES = 20_000_000  # of the slice that one case reads
STUDY_ARRAY_VALUES = 250_000_000  # of all the slices, which planning holds at once
DRAWING_BYTES = 50_000_000
DRAWING_EDGES = 200_000  # of a whole sheet, with its blocks written out
BLOCK_DEPTH = 20
JOINED_EDGES = 20_000  # of what the outlines take of one drawing
FURTHEST_OUTLINE = 1e6  # from the origin, over its size
