"""What `terms/enclosures.py` is made of: the data on the walls of voids, and the balance of each void."""
