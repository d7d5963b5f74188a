"""Forms that are too large to stand in their page's module."""
