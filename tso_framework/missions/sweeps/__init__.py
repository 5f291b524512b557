"""Solve one problem for many team sizes, thresholds and seeds."""
