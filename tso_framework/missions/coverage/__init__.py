"""Reach every site with a given probability, with the fewest robots or the least risk."""
