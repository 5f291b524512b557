"""Ruin and recreate, for rewards on nodes where a robot can go from any site to any other."""
