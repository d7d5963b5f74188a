"""Sorting an upload into recordings, and reading each into stored samples."""

from jobs.intake import importing, manifests, sources, transfers, uploads
from jobs.models.collections import Collection
from jobs.models.uploads import Upload
from jobs.storage import files
from jobs.work.running import Run, task


@task("unpack")
def unpack(run: Run) -> None:
    upload = run.job.upload
    run.discard_at_end(upload.folder)
    with files.scratch_folder() as scratch:
        manifests.check_room(upload.size_bytes, scratch)
        blocks = transfers.blocks(
            upload, lambda share: run.progress("Joining the parts", share / 3)
        )
        manifests.lay_out(upload.manifest, blocks, scratch / "files")
        run.progress("Looking for recordings", 1 / 3)
        findings = uploads.search(scratch / "files", scratch / "unpacked")

        def report(share: float) -> None:
            run.progress("Sorting the files", (2 + share) / 3)

        with uploads.staged(findings.recordings, report) as names, run.finishing():
            created = uploads.queue_imports(upload.owner, names)
            upload.recordings.add(*created)
            upload.chunks.all().delete()
            row = Upload.objects.filter(pk=upload.pk)
            row.update(manifest=[], left_out=uploads.left_out(findings))
            # Looked up now, since it may have been deleted while this job ran.
            if collection := Collection.objects.filter(pk__in=row.values("collection")).first():
                collection.recordings.add(*created)


@task("import")
def import_recording(run: Run) -> None:
    with sources.laid_out(run) as paths, importing.storing(run, paths):
        pass
