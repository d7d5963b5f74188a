"""What is kept outside the database, and the room for it."""
