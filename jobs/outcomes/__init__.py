"""One lead under one codec: its analysis, its result, and ways to get at both."""
