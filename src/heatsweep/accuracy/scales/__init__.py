"""The small scales of a problem, which a grid must resolve: found before anything is solved."""
