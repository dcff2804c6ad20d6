"""YAML text -> a document whose keys and shapes are checked."""
