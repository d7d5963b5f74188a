"""Options shared by the commands that work on a site."""

from pathlib import Path

import click

data_dir = click.option(
    "--data-dir",
    type=click.Path(path_type=Path),
    metavar="DIR",
    help="The folder that holds the site's state. [default: $ECGPRESS_DATA_DIR, else data/ in a "
    "checkout, else ~/.local/share/ecgpress]",
)
