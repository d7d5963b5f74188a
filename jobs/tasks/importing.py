"""Reading an uploaded recording into stored samples."""

from ecgpress import read
from jobs import files, recordings, uploads
from jobs.running import Run, task


@task("import")
def import_recording(run: Run) -> None:
    source = uploads.source_folder(run.job.recording.pk)
    # The files can name the patient, so they are kept no longer than the job.
    run.discard_at_end(source)
    names = run.job.arguments["names"]
    with files.scratch_folder() as folder:
        for number, name in enumerate(names):
            files.download(f"{source}/{number}", folder / name)
            run.progress("Reading the files", 0.0)
        recordings.store(run, read(folder / names[0]))
