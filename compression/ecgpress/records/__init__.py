"""Recordings: the model, a reader per file format, the writers and the simulator."""
