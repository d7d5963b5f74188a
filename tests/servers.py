"""A real `ecgpress serve` on loopback, for tests and benchmarks."""

import os
import re
import signal
import socket
import subprocess
import sys
import time
from pathlib import Path

import requests

ECGPRESS = (sys.executable, "-m", "ecgsite.cli")
PASSWORD = "a long test password"
# A cold start compiles every kernel, perhaps beside other tests.
START_S = 600
_SITE_VARIABLES = ("DATABASE_URL", "REDIS_URL", "SECRET_KEY", "DJANGO_SETTINGS_MODULE")
_SITE_VARIABLES += ("STORAGE_URL", "SITE_URL", "EMAIL_URL")


def environment(**variables):
    """This process's environment, without what would point a server at the tests' database."""
    kept = {k: v for k, v in os.environ.items() if k not in _SITE_VARIABLES}
    return kept | {"ECGPRESS_PHYSIONET_URL": "off"} | variables


def wait_for(condition, seconds=60, what="the condition", pause_s=0.1):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, f"Waited {seconds} s in vain for {what}."
        time.sleep(pause_s)
    return value


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def processes():
    """Every live process, as {pid: (parent, command line)}."""
    table = subprocess.check_output(["ps", "-Aww", "-o", "pid=,ppid=,stat=,args="], text=True)
    rows = (line.split(None, 3) for line in table.splitlines())
    return {int(row[0]): (int(row[1]), row[-1]) for row in rows if not row[2].startswith("Z")}


class Site:
    """`with Site(folder) as site:` serves at `site.url`. It can be stopped and started again."""

    def __init__(self, folder, *options, program=ECGPRESS, **variables):
        self.folder = Path(folder)
        self.folder.parent.mkdir(parents=True, exist_ok=True)
        self.log = self.folder.with_suffix(".log")
        self._command = [*program, "serve", "--port", "0", "--data-dir", str(folder), *options]
        self._environment = environment(**variables)
        self.process = None

    def __enter__(self):
        try:
            return self.start()
        except BaseException:
            self.stop()
            raise

    def __exit__(self, *_):
        self.stop()

    @property
    def output(self):
        return self.log.read_text()

    def start(self):
        with self.log.open("w") as log:
            self.process = subprocess.Popen(
                self._command,
                env=self._environment,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
            )

        def announcement():
            assert self.process.poll() is None, self.output
            return re.search(r"running at (http://\S+)/", self.output)

        self.url = wait_for(announcement, START_S, "the server to start")[1]
        link = re.search(r"http://\S+/setup/\S+", self.output)
        self.setup_url = link and link[0]
        return self

    def stop(self, how=signal.SIGINT):
        if self.process and self.process.poll() is None:
            self.process.send_signal(how)
            try:
                self.process.wait(60)
            finally:
                self.process.kill()

    def run(self, *arguments, stdin=""):
        """Run another ecgpress command on this site's data folder."""
        command = [*ECGPRESS, *arguments, "--data-dir", str(self.folder)]
        return subprocess.run(
            command, env=self._environment, input=stdin, capture_output=True, text=True, timeout=120
        )

    def add_user(self, name):
        done = self.run("user", "add", name, stdin=PASSWORD)
        assert done.returncode == 0, done.stderr
        return name

    def api(self, name="robot"):
        done = self.run("user", "add", name, "--token")
        assert done.returncode == 0, done.stderr
        return Api(self, done.stdout.strip())

    def descendants(self):
        """The server's children and theirs, as {pid: command line}."""
        return descendants(self.process.pid)


def descendants(root):
    table, found = processes(), [root]
    for parent in found:
        found += [pid for pid, (ppid, _) in table.items() if ppid == parent]
    return {pid: table[pid][1] for pid in found[1:]}


def browser(site, user=None):
    """A session with cookies but no JavaScript; signed in, if a user is named."""
    session = requests.Session()
    session.trust_env = False
    if user:
        form = session.get(site.url, timeout=60)
        token = re.search(r'name="csrfmiddlewaretoken" value="(\w+)"', form.text)[1]
        answers = {"username": user, "password": PASSWORD, "csrfmiddlewaretoken": token}
        session.post(form.url, answers, timeout=60).raise_for_status()
    return session


class Api:
    """A program with a token. It follows `server.url`, which changes at a restart."""

    def __init__(self, server, token, **headers):
        self.server, self.token = server, token
        self.headers = {"Authorization": f"Bearer {token}", **headers}

    def send(self, method, path, **options):
        with requests.Session() as session:
            # No proxy may stand between a test and its own server.
            session.trust_env = False
            url = f"{self.server.url}/api{path}"
            return session.request(method, url, headers=self.headers, timeout=120, **options)

    def __call__(self, method, path, **options):
        response = self.send(method, path, **options)
        assert response.ok, response.text
        return response.json()

    def upload(self, *paths):
        """Return the ids of the recordings, which are then still importing."""
        parts = [("files", (path.name, path.read_bytes())) for path in paths]
        return [one["id"] for one in self("POST", "/recordings", files=parts)]

    def start(self, recordings, codecs, **more):
        """Return the path of a new batch."""
        order = {"recordings": recordings, "codecs": codecs, **more}
        return f"/batches/{self('POST', '/batches', json=order)['id']}"

    def wait(self, batch, seconds=120, pause_s=0.5):
        def ended():
            found = self("GET", batch)
            return found["state"] not in ("queued", "running") and found

        return wait_for(ended, seconds, "the batch to end", pause_s)
