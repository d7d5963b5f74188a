"""What every process of the site does first."""

import os
from pathlib import Path

import django
from django.core.exceptions import ImproperlyConfigured
from django.core.management import call_command
from django.db import DatabaseError, connections

from ecgsite.data_folder import VARIABLE, DataFolder, SetupError


def configure(data_dir: Path | None = None, *, create: bool = True) -> DataFolder:
    """Point this process, and those it starts, at a data folder."""
    folder = DataFolder.locate(data_dir)
    if create:
        folder.prepare()
    os.environ[VARIABLE] = str(folder.root)
    os.environ["DJANGO_SETTINGS_MODULE"] = "ecgsite.settings"
    return folder


def migrate(folder: DataFolder) -> None:
    """Load Django and bring the database up to date."""
    busy = f"Another command is still upgrading the database of {folder.root}."
    try:
        django.setup()
        with folder.lock("migrate", wait_s=300, busy=busy):
            call_command("migrate", interactive=False, verbosity=0, skip_checks=True)
    except (DatabaseError, ImproperlyConfigured) as error:
        cause = str(error).strip().partition("\n")[0].rstrip(".")
        raise SetupError(f"The database cannot be opened: {cause}.") from error
    connections.close_all()
