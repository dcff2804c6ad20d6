"""The physics of a study, frozen: its body, materials, conditions and loads. The first link of the chain."""
