"""Reading an uploaded recording into stored samples."""

from ecgpress import read
from jobs import recordings, sources
from jobs.running import Run, task


@task("import")
def import_recording(run: Run) -> None:
    with sources.laid_out(run) as paths:
        recordings.store(run, read(paths[0], **run.job.recording.corrections))
