"""Judging a plan: its score, its violations, what it reaches, and how it may turn out."""
