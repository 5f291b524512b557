"""Open ground: zones and rasters of hazard, and the ways that bend round and through them."""
