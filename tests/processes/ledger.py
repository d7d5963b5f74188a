"""Has a site's SQLite database note every ending of a job, whichever process makes it."""

import sqlite3
from contextlib import closing

_NOTING = """
CREATE TABLE endings (job INTEGER);
CREATE TRIGGER note_ending AFTER UPDATE OF state ON jobs_job
WHEN new.state IN ('done', 'failed') BEGIN INSERT INTO endings VALUES (new.id); END;
"""


class Ledger:
    def __init__(self, site):
        self._folder = site.folder
        with self._open() as database:
            database.executescript(_NOTING)

    def _open(self):
        return closing(sqlite3.connect(self._folder / "ecgpress.sqlite3", timeout=30))

    def query(self, statement):
        with self._open() as database:
            return database.execute(statement).fetchall()

    def check(self):
        """Every evaluation has ended exactly once, and only those that are done have files."""
        endings = self.query(
            "SELECT (SELECT count(*) FROM endings WHERE job = id) FROM jobs_job "
            "WHERE kind = 'evaluate'"
        )
        assert set(endings) == {(1,)}
        kept = self.query("SELECT ecgz_file FROM jobs_result WHERE ecgz_file != ''")
        files = self._folder / "files"
        stored = {path.relative_to(files).as_posix() for path in files.rglob("*.ecgz")}
        assert stored == {name for (name,) in kept}
        assert self.query("PRAGMA integrity_check") == [("ok",)]
