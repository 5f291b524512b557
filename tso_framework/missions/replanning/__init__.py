"""Plan the rest of a mission, given what has happened."""
