"""A whole job: the scenario, its file, and its team."""
