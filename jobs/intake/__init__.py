"""How recordings come in, and are corrected, grouped and deleted."""
