"""A web server, a scheduler and two workers that share no folder: PostgreSQL, Redis and S3."""

import signal
from contextlib import ExitStack

import pytest

import ecgpress
from tests.processes.machines import Machine, start_redis, start_s3
from tests.servers import Api, descendants, free_port


def test_two_workers_finish_batches_through_s3_whatever_goes_down(
    tmp_path, database, trap, record, monkeypatch
):
    monkeypatch.setenv("AWS_EC2_METADATA_DISABLED", "true")
    with ExitStack() as stack:
        bucket, s3 = start_s3(stack, tmp_path / "s3")
        shared = {**s3, **start_redis(stack, tmp_path / "redis"), **trap.environment}
        shared |= {"DATABASE_URL": database.url, "SECRET_KEY": "the same on all machines"}
        port = free_port()
        commands = {
            "web": ("web", "--port", port),
            "scheduler": ("scheduler",),
            "first": ("worker", "--workers", "1"),
            "second": ("worker", "--workers", "1"),
        }
        # All at once, on a database with no tables yet.
        web, _, first, second = machines = [
            stack.enter_context(Machine(tmp_path / name, ("ecgpress", *command), **shared))
            for name, command in commands.items()
        ]
        for machine in machines:
            machine.wait_until(lambda machine=machine: "is running" in machine.output)
        web.url = f"http://127.0.0.1:{port}"
        api = Api(web, web.run("ecgpress", "user", "add", "robot", "--token").stdout.strip())

        trap.hold()
        files = record()
        recordings = api.upload(*files)
        batch = api.start(recordings, [*trap.specs, "wavelet:prdn=5"])
        held = set(trap.held(2))
        assert [len(held & descendants(one.process.pid).keys()) for one in (first, second)] == [
            1,
            1,
        ]
        trap.release()
        assert api.wait(batch)["evaluations"]["done"] == 8
        nodes = "SELECT count(DISTINCT node) FROM jobs_job WHERE kind = 'evaluate'"
        assert database.execute(nodes) == [(2,)]

        (direct,) = ecgpress.evaluate(ecgpress.read(files[0]), "wavelet:prdn=5", leads=1)
        last = api("GET", f"{batch}/evaluations")["items"][-1]
        assert last["wdd"] == pytest.approx(direct.score.wdd)
        assert len(api.send("GET", f"/results/{last['id']}/ecgz").content) == direct.size_bytes
        assert sum(one.key.endswith(".ecgz") for one in bucket.objects.all()) == 8
        assert not [path for one in machines for path in (one.folder / "data/files").iterdir()]

        # One machine vanishes in mid-task, and the database restarts under the other.
        trap.hold()
        batch = api.start(recordings, ["trap:threshold_uv=33", "trap:threshold_uv=44"])
        trap.held(2)
        first.stop(signal.SIGKILL)
        database.stop()
        database.start()
        trap.release()
        assert api.wait(batch, 60)["evaluations"]["done"] == 4

        assert api.send("DELETE", f"/recordings/{recordings[0]}").status_code == 204
        assert not list(bucket.objects.all())
        assert second.stop() == 0
