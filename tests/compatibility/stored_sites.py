"""Data folders that releases left behind, each zipped with what its site answered then.

After a change to the database or to the data folder, and before its release, run

    python -m tests.compatibility.stored_sites

It stores a site under the name of the last migration, unless there is one. A released one is never
replaced. The recordings in it are synthetic, and its key and password protect nothing.
"""

import hashlib
import json
import sqlite3
import subprocess
import tempfile
import zipfile
from contextlib import closing
from pathlib import Path
from urllib.parse import urlsplit

import ecgpress
from ecgsite.data_folder import FORMAT
from tests.servers import ECGPRESS, Site, wait_for

FOLDER = Path(__file__).with_name("sites")
USER = "ada"
LISTS = ("recordings", "collections", "batches", "schedules", "link-studies", "streams")


def present_name():
    migrations = (Path(__file__).parents[2] / "jobs" / "migrations").glob("[0-9]*.py")
    return f"folder-{FORMAT}-migration-{max(migrations).name[:4]}.zip"


def fill(site, api, scratch):
    """Use each feature that stores something."""
    night = ecgpress.simulate(30, 250, rhythm="ectopic", leads=2).recording
    ecgpress.write(night, scratch / "night.hea")
    ecgpress.write(ecgpress.decompress(ecgpress.compress(night, "fan")), scratch / "own.edf")
    (recording,) = api.upload(scratch / "night.hea", scratch / "night.dat")
    ward = api("POST", "/collections", json={"name": "Ward", "recordings": [recording]})
    batch = api.start([recording], ["beatwave:prdn=5", "aztec:cr=6"])
    api.wait(batch)
    own = {"recording": recording, "codec": "own", "bytes": 4000}
    files = {"files": ("own.edf", (scratch / "own.edf").read_bytes())}
    api("POST", f"{batch}/reconstructions", data=own, files=files)
    api.wait(batch)
    api.wait(api.start([recording], ["wavelet"], search="prdn", leads=[0]))
    api("POST", f"{batch}/shares")
    order = {"collection": ward["id"], "codecs": ["min-delay"]}
    api("POST", "/schedules", json={**order, "start": "2100-01-01T02:00", "repeat": "weekly"})
    api.wait(f"/link-studies/{api('POST', '/link-studies', json=order)['id']}")
    ecgpress.write(ecgpress.simulate(4, 250).recording, scratch / "ward.hea")
    sender = ["stream", scratch / "ward", "--to", site.url, "--token", api.token]
    subprocess.run([*ECGPRESS, *sender], check=True)

    def states():
        return [one["state"] for one in api("GET", "/recordings")["items"]]

    wait_for(lambda: states() == ["ready", "ready"])
    with closing(sqlite3.connect(site.folder / "ecgpress.sqlite3")) as database:
        # A link expires, and an ended stream is forgotten, with time.
        database.execute("UPDATE jobs_share SET expires_at = '2100-01-01 00:00:00'")
        database.execute("UPDATE jobs_stream SET heard_at = '2100-01-01 00:00:00'")
        database.execute("UPDATE jobs_job SET node = 'elsewhere'")
        database.commit()
        database.execute("VACUUM")


def answer(api, path):
    """JSON without the server's address, which changes, or the checksum of a file."""
    response = api.send("GET", path)
    assert response.ok, (path, response.text)
    if "Content-Disposition" in response.headers:
        return hashlib.sha256(response.content).hexdigest()
    return json.loads(response.text.replace(api.server.url, ""))


def survey(api):
    """Return the API's answers about all that is stored, and the pages that show it."""
    paths, pages = ["/shares"], []
    for kind in LISTS:
        for row in api("GET", f"/{kind}")["items"]:
            paths.append(path := f"/{kind}/{row['id']}")
            pages += [urlsplit(row["url"]).path] if "url" in row else []
            paths += [f"{path}/results"] if kind in ("batches", "link-studies") else []
            for one in api("GET", f"{path}/evaluations")["items"] if kind == "batches" else []:
                paths.append(f"/results/{one['id']}/reconstruction?format=csv")
                # The page itself still answers if the per-beat table is lost; its parts do not.
                pages += [urlsplit(one["url"]).path + part for part in ("", "close-ups", "trends")]
    (share,) = api("GET", "/shares")["items"]
    answers = {path: answer(api, path) for path in paths}
    return {"answers": answers, "pages": pages, "link": urlsplit(share["url"]).path}


def store(target, scratch):
    with Site(scratch / "data") as site:
        api = site.api(site.add_user(USER))
        fill(site, api, scratch)
        notes = {"token": api.token, **survey(api)}
    with zipfile.ZipFile(target, "x", zipfile.ZIP_LZMA) as archive:
        archive.writestr("notes.json", json.dumps(notes))
        for path in sorted(site.folder.rglob("*")):
            if path.is_file() and path.relative_to(site.folder).parts[0] not in ("run", "scratch"):
                archive.write(path, path.relative_to(scratch))


if __name__ == "__main__":
    if not (target := FOLDER / present_name()).exists():
        with tempfile.TemporaryDirectory() as folder:
            store(target, Path(folder))
        print(f"Wrote {target.name}")
