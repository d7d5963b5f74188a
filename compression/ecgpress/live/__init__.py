"""Sending an ECG as it is taken, and reading it as it arrives. docs/live.md has the protocol."""
