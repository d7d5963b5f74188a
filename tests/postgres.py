"""A private PostgreSQL on loopback. As a program, it runs the site's tests on one:

python -m tests.postgres [PYTEST ARGUMENTS]
"""

import os
import pwd
import secrets
import shutil
import signal
import subprocess
import sys
import tempfile
from contextlib import contextmanager
from pathlib import Path

import psycopg

from tests.servers import free_port, wait_for

SITE_TESTS = ("tests/jobs", "tests/site")
USER = "ecgpress"


def programs():
    """Return the folder of PostgreSQL's programs, or None if it is not installed."""
    found = [*sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb")), shutil.which("initdb")]
    return next((Path(path).resolve().parent for path in found if path), None)


class Cluster:
    def __init__(self, folder):
        self.port, self.password = free_port(), secrets.token_hex(12)
        self.url = f"postgres://{USER}:{self.password}@127.0.0.1:{self.port}/{USER}"
        self._folder, self._as, self._process = folder, {"cwd": folder}, None
        (folder / "password").write_text(self.password)
        if os.geteuid() == 0:
            # PostgreSQL refuses to run as root.
            nobody = pwd.getpwnam("nobody")
            self._as |= {"user": nobody.pw_uid, "group": nobody.pw_gid, "extra_groups": []}
            for path in (folder, folder / "password"):
                os.chown(path, nobody.pw_uid, nobody.pw_gid)

    def create(self):
        options = ["--auth=scram-sha-256", "--pwfile=password", "--encoding=UTF8", "--no-locale"]
        command = [programs() / "initdb", "data", f"--username={USER}", "--no-sync", *options]
        subprocess.run(command, check=True, stdout=subprocess.DEVNULL, **self._as)
        self.start()
        self.execute(f"CREATE DATABASE {USER}", "postgres")

    def start(self):
        options = ["-h", "127.0.0.1", "-p", str(self.port), "-k", "", "-F"]
        with (self._folder / "log").open("a") as log:
            command = [programs() / "postgres", "-D", "data", *options]
            self._process = subprocess.Popen(command, stderr=log, **self._as)
        ready = [programs() / "pg_isready", "-q", "-h", "127.0.0.1", "-p", str(self.port)]
        wait_for(lambda: subprocess.run(ready).returncode == 0, what="PostgreSQL")

    def stop(self):
        if self._process:
            self._process.send_signal(signal.SIGINT)
            self._process.wait(60)

    def execute(self, statement, database=USER):
        with psycopg.connect(self.url, dbname=database, autocommit=True) as connection:
            cursor = connection.execute(statement)
            return cursor.fetchall() if cursor.description else None


@contextmanager
def cluster():
    # Not under pytest's folder, which only its owner can enter.
    with tempfile.TemporaryDirectory(prefix="ecgpress-postgres-") as folder:
        server = Cluster(Path(folder))
        try:
            server.create()
            yield server
        finally:
            server.stop()


def main(arguments):
    if not programs():
        return "PostgreSQL is not installed."
    named = any(argument.startswith("tests") for argument in arguments)
    command = [sys.executable, "-m", "pytest", *arguments, *(() if named else SITE_TESTS)]
    with cluster() as server:
        return subprocess.run(command, env=os.environ | {"DATABASE_URL": server.url}).returncode


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
