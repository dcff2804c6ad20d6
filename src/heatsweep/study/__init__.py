"""YAML file -> validated study -> frozen, serialisable cases."""
