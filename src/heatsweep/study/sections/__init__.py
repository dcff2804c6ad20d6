"""Each section of a study, resolved into the types of `study.case`."""
