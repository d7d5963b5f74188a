"""`ecgpress serve`: the whole site on one machine."""

import errno
import http.client
import ipaddress
import os
import shutil
import signal
import socket
import sys
import time
from contextlib import suppress
from pathlib import Path

from ecgsite import startup
from ecgsite.data_folder import DataFolder, SetupError
from ecgsite.serving import programs
from ecgsite.serving.supervisor import Supervisor

_STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
_PATIENCE_S = 60


def serve(host: str, port: int, data_dir: Path | None, workers: int) -> None:
    """Run until interrupted."""
    folder = startup.configure(data_dir)
    busy = f"Another ecgpress serve is already using the data folder {folder.root}."
    with folder.lock("serve", wait_s=2, busy=busy) as lock, _listen(host, port) as listener:
        for number in _STOP_SIGNALS:
            # Under nohup, the hang-up stays ignored.
            if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:
                signal.signal(number, _interrupt)
        _allow_host(host, listener)
        serving = False
        with suppress(KeyboardInterrupt), Supervisor(folder.root, lock) as supervisor:
            _start(supervisor, folder, listener, workers)
            serving = True
            _wait_until_healthy(supervisor, listener)
            _announce(folder, listener)
            while True:
                time.sleep(0.5)
                supervisor.revive()
        if serving:
            _release_jobs(blameless=True)
        if not folder.broker_socket.is_relative_to(folder.root):
            shutil.rmtree(folder.broker_socket.parent, ignore_errors=True)
        print("Stopped.", file=sys.stderr)


def _interrupt(*_: object) -> None:
    # Stopping takes seconds at most, and a second Ctrl-C must not cut it short.
    for number in _STOP_SIGNALS:
        signal.signal(number, signal.SIG_IGN)
    raise KeyboardInterrupt


def _listen(host: str, port: int) -> socket.socket:
    """Bind here and hand the socket on, so that a busy port is found before anything starts."""
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        return socket.create_server((host, port), family=family)
    except OSError as error:
        if error.errno == errno.EADDRINUSE:
            raise SetupError(f"Port {port} is in use; choose another with --port.") from error
        cause = str(error.strerror).partition(" (")[0]
        raise SetupError(f"Cannot listen on {host}, port {port}: {cause}.") from error


def _allow_host(host: str, listener: socket.socket) -> None:
    """A site opened to the network is reached by names that cannot be known here."""
    local = ipaddress.ip_address(listener.getsockname()[0]).is_loopback
    os.environ.setdefault("ALLOWED_HOSTS", f"{host},{listener.getsockname()[0]}" if local else "*")


def _address(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"


def _start(
    supervisor: Supervisor, folder: DataFolder, listener: socket.socket, workers: int
) -> None:
    print("Starting ecgpress…", file=sys.stderr, flush=True)
    shutil.rmtree(folder.scratch, ignore_errors=True)
    folder.prepare()
    if not os.environ.get("REDIS_URL"):
        folder.prepare_socket()
        supervisor.start(programs.broker(folder.broker_socket))
    supervisor.start(programs.kernels())
    startup.migrate(folder)
    _release_jobs(blameless=False)
    if supervisor.wait(programs.kernels()) != 0:
        raise SetupError("The kernels could not be compiled; the lines above say why.")
    supervisor.start(programs.web(f"fd://{listener.fileno()}", (listener.fileno(),)))
    supervisor.start(programs.worker(workers))
    supervisor.start(programs.scheduler())


def _release_jobs(*, blameless: bool) -> None:
    """No worker of this folder is alive, so its jobs need not wait for their leases to end."""
    from django.db import DatabaseError

    from jobs import leases

    with suppress(DatabaseError):
        leases.release_node(blameless=blameless)


def _wait_until_healthy(supervisor: Supervisor, listener: socket.socket) -> None:
    deadline = time.monotonic() + _PATIENCE_S
    report = "the web server does not answer"
    while time.monotonic() < deadline:
        for program in supervisor.ended():
            raise SetupError(f"The {program.name} could not start; the lines above say why.")
        connection = http.client.HTTPConnection(_address(listener), timeout=5)
        with suppress(OSError, http.client.HTTPException):
            connection.request("GET", "/healthz", headers={"Host": "localhost"})
            response = connection.getresponse()
            if response.status == 200:
                return
            report = response.read().decode(errors="replace")
        connection.close()
        time.sleep(0.3)
    print(f"Not every part is up yet, and they keep trying: {report}", file=sys.stderr)


def _announce(folder: DataFolder, listener: socket.socket) -> None:
    from django.db import connections

    from jobs import accounts

    url = f"http://{_address(listener)}"
    lines = [f"Data is kept in {folder.root}"]
    if token := accounts.setup_token():
        lines.append(f"Create the first account at {url}/setup/{token}/ (the link works once)")
    lines.append(f"ecgpress is running at {url}/ (Ctrl-C stops it)")
    connections.close_all()
    print("\n".join(lines), flush=True)
