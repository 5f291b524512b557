"""Runs for walks on streets, which plan on a simpler model first and let the detour search finish."""
