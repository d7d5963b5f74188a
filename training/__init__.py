"""Trains the networks in `ecgpress.waves`. Not part of the package; see docs/delineation.md."""
