"""Solving on open ground, where each move has a choice of ways."""
