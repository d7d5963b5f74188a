"""Storing and deleting recordings."""

import io
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
from django.contrib.auth.models import User
from django.db import transaction

from ecgpress import ReadError
from ecgpress.records import model as library
from jobs import files, samples
from jobs.models.batches import Batch
from jobs.models.queue import Job
from jobs.models.recordings import NAME_LENGTH, Lead, Recording
from jobs.running import Run

_LABELS_FORMAT = 1


def tidy_name(text: str) -> str:
    return tidy_sentence(text)[:NAME_LENGTH]


def tidy_sentence(text: str) -> str:
    """Make any text from a file fit to store and to show on one line."""
    printable = "".join(character if character.isprintable() else " " for character in text)
    return " ".join(printable.split())


def create(owner: User, name: str, job: Job, **fields: object) -> Recording:
    """Create a recording that a new job will fill, through `store` or `storing`."""
    name = tidy_name(name) or "recording"
    return Recording.objects.create(owner=owner, name=name, job=job, **fields)


@contextmanager
def storing(run: Run, source: library.Recording) -> Iterator[list[Lead]]:
    """Store the samples, then finish the job. The body runs in the finishing transaction.

    Leads from an earlier import are replaced, and their results go with them.
    """
    if not any(len(lead) for lead in source.leads):
        raise ReadError(f"{source.name} holds no ECG samples.")
    recording = run.job.recording
    folder = run.folder(f"{recording.folder}/samples")
    leads = [_store_lead(run, source, index, folder) for index in range(len(source.leads))]
    recording.duration_s = source.duration_s
    recording.start_time = source.start_time
    recording.warnings = [tidy_sentence(warning) for warning in source.warnings]
    recording.beat_labels_file = _store_labels(source.beat_labels, folder)
    with run.finishing():
        recording.save(update_fields=["duration_s", "start_time", "warnings", "beat_labels_file"])
        recording.leads.all().delete()
        yield Lead.objects.bulk_create(leads)


def store(run: Run, source: library.Recording) -> None:
    with storing(run, source):
        pass


def beat_labels(recording: Recording) -> library.BeatLabels | None:
    if not recording.beat_labels_file:
        return None
    with np.load(io.BytesIO(files.read(recording.beat_labels_file))) as stored:
        return library.BeatLabels(stored["times_s"], stored["symbols"].tolist())


@transaction.atomic
def delete(recording: Recording) -> None:
    """Delete a recording, its files and results, and the batches that held nothing else."""
    touched = Batch.objects.filter(results__lead__recording=recording)
    batches = set(touched.values_list("pk", flat=True))
    recording.delete()
    Batch.objects.filter(pk__in=batches, results=None).delete()


def _store_lead(run: Run, source: library.Recording, index: int, parent: str) -> Lead:
    lead, folder = source.leads[index], f"{parent}/{index}"
    name = tidy_name(lead.name) or f"Lead {index + 1}"

    def report(share: float) -> None:
        run.progress(f"Storing lead {name}", (index + share) / len(source.leads))

    samples.write(folder, lead.samples, report)
    return Lead(
        recording=run.job.recording,
        index=index,
        name=name,
        fs=lead.fs,
        length=len(lead),
        gain=lead.gain,
        baseline=lead.baseline,
        adc_bits=lead.adc_bits,
        calibrated=lead.calibrated,
        samples_folder=folder,
    )


def _store_labels(labels: library.BeatLabels | None, folder: str) -> str:
    if labels is None:
        return ""
    buffer = io.BytesIO()
    symbols = np.array(labels.symbols, dtype=str)
    np.savez_compressed(buffer, format=_LABELS_FORMAT, times_s=labels.times_s, symbols=symbols)
    return files.save(f"{folder}/labels.npz", buffer)
