#!/usr/bin/env python
"""Django's command line, on the data folder that ECGPRESS_DATA_DIR names. It has `serve` too."""

import sys

from django.core.management import execute_from_command_line

from ecgpress import Error
from ecgsite import startup


def main() -> None:
    try:
        # `serve` takes its data folder from its own arguments.
        startup.configure(create=sys.argv[1:2] != ["serve"])
    except Error as error:
        sys.exit(str(error))
    execute_from_command_line(sys.argv)


if __name__ == "__main__":
    main()
