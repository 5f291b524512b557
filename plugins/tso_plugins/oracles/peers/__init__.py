"""Oracles on general vehicle-routing solvers: what the paper's greedy would be built on today."""
