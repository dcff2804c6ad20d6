"""Each section of a study that states its problem, resolved into the types of `problem`."""
