"""A network file, with its node table, sites and hazards, as one graph."""
