"""Jobs that are built on `solve`: re-planning, coverage and trade-off studies."""
