"""heatsweep beside its peers. Run with `make bench`, or `make bench ONLY=growth` for one part."""
