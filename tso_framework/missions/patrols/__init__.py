"""Patrols that go on: several shifts, judged by how long roads go unseen."""
