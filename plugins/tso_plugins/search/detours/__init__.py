"""Detours: replace a stretch of a route by another way. For any graph, reward, path or walk."""
