"""The kinds of array that a mesh hands out: amounts at its nodes, and the links between them."""
