"""Coordinate systems, GeoJSON shapes, and what lies near or inside what."""
