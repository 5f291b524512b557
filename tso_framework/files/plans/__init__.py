"""The plan file, and exports through a writer."""
