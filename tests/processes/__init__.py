"""Faults and deployments, with real processes on loopback."""
