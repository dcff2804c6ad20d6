"""Turns a DXF drawing into outlines.

`dxf` reads a file's entities as `strokes`, `network` joins those where they meet, `faces` finds what they enclose,
and `filling` says which faces are solid. `selection` takes the study's outlines through those steps.
"""
