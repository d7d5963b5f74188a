"""A stand-in for PhysioNet on loopback, which can be told to misbehave."""

import hashlib
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from tests.library.records.files import ecg_counts, wfdb_record

COUNTS = ecg_counts(40_000)
PLACE = "/files/mitdb/1.0.0/"


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        server = self.server
        name = self.path.removeprefix(server.place)
        server.requests.append((name, self.headers["Range"]))
        fault = server.faults[name].pop(0) if server.faults.get(name) else None
        if name not in server.files or isinstance(fault, int):
            self.send_error(fault or 404)
            return
        body = server.files[name]
        resumes = self.headers["Range"] and server.resumes
        if resumes:
            body = body[int(self.headers["Range"][6:-1]) :]
        self.send_response(206 if resumes else 200)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write({"cut": body[:70_000], "garble": body[::-1]}.get(fault, body))

    def log_message(self, *_):
        pass


@contextmanager
def mirror(folder):
    """Serve records 100 and 101, and `long`, whose segments they are."""
    for name in ("100", "101"):
        wfdb_record(folder, COUNTS, name=name)
    (folder / "long.hea").write_text("long/2 2 250 80000\n100 40000\n101 40000\n")
    files = {path.name: path.read_bytes() for path in folder.iterdir()}
    sums = "".join(f"{hashlib.sha256(body).hexdigest()} {name}\n" for name, body in files.items())
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.files = files | {"RECORDS": b"100\n101\nlong\n", "SHA256SUMS.txt": sums.encode()}
        server.requests, server.faults, server.resumes, server.place = [], {}, True, PLACE
        server.url = f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()
