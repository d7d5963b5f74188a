"""A module per subcommand; the first line of its docstring is its summary in `--help`."""
