"""What the drop zone's script does, for tests in this process."""

import io
import json
import zipfile

from jobs.models.recordings import Recording


def contents(*paths, under=""):
    return {f"{under}{path.name}": path.read_bytes() for path in paths}


def zipped(files):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return buffer.getvalue()


def offer(client, listed, query=""):
    return client.post(f"/uploads/{query}", json.dumps(listed), "application/octet-stream")


class Transfer:
    def __init__(self, client, files, query="", changed=1):
        self.client, self.data = client, b"".join(files.values())
        listed = [[name, len(data), changed] for name, data in files.items()]
        answer = offer(client, listed, query).json()
        self.url, self.step, self.missing = answer["url"], answer["chunk_bytes"], answer["missing"]

    def put(self, number, data=None):
        data = self.data[number * self.step :][: self.step] if data is None else data
        return self.client.put(f"{self.url}chunks/{number}", data)

    def finish(self):
        return self.client.post(f"{self.url}finish")


def upload(client, files, query=""):
    """Send everything, and return the address of the receipt."""
    transfer = Transfer(client, files, query)
    for number in transfer.missing:
        assert transfer.put(number).status_code == 200
    assert transfer.finish().status_code == 200
    return transfer.url


def imported(client, work, *paths):
    upload(client, contents(*paths))
    work()
    return Recording.objects.latest("created_at")
