"""Problems that mislead error estimates, each with a truth that owes nothing to heatsweep."""
