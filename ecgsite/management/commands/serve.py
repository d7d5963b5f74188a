"""`manage.py serve`, which is `ecgpress serve` under Django's name."""

import os
import sys

from django.core.management.base import BaseCommand


class Command(BaseCommand):
    help = "Run the whole site: web server, workers, scheduler and broker."

    def run_from_argv(self, argv: list[str]) -> None:
        # A new process, since this one loaded its settings before it knew of --data-dir.
        os.execv(sys.executable, [sys.executable, "-m", "ecgsite.cli", "serve", *argv[2:]])
