"""What is kept outside the database: samples, statements and files that wait to be read."""
