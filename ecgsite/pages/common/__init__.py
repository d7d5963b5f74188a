"""What several pages use. Nothing here has a route of its own."""
