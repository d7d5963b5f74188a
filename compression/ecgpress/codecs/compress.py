"""From a recording to `.ecgz` bytes."""

import io
import shutil
import warnings
from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass, field, replace
from functools import partial
from tempfile import SpooledTemporaryFile
from typing import TYPE_CHECKING, BinaryIO, cast

from ecgpress.codecs.base import Value
from ecgpress.codecs.container import Header, LeadEntry
from ecgpress.codecs.encoding import LeadEncoder, Progress
from ecgpress.codecs.search import Found, search
from ecgpress.codecs.spec import Spec, parse_spec
from ecgpress.codecs.stream import Stream
from ecgpress.codecs.targets import TARGETS, TOLERANCE, Target
from ecgpress.errors import InputError, TargetError, TargetWarning
from ecgpress.records.model import CHUNK_SAMPLES, Lead, Recording

if TYPE_CHECKING:
    from ecgpress.scoring import Analysis

_IN_MEMORY_BYTES = 2**25
_PRECISION = 0.006


@dataclass
class Outcome:
    """How one lead was encoded."""

    lead: Lead
    settings: dict[str, Value]
    #: Samples that are not missing; only they count towards a compression ratio.
    present: int
    #: What the target's figure came to, if there is a target and it is defined for this lead.
    reached: float | None = None
    met: bool = True
    #: Why the stream is worse than was asked for, if it is.
    failure: str | None = None
    notes: list[str] = field(default_factory=list)


def compress(
    recording: Recording, spec: str | Spec, *, leads: Sequence[int | str] | int | str | None = None
) -> bytes:
    """Return the chosen leads (all by default) as one `.ecgz` stream.

    Each lead meets a target by itself. One that cannot raises `TargetError`; one that can only do
    better than asked, such as a flat lead, gives a `TargetWarning`.
    """
    file = io.BytesIO()
    outcomes = compress_to(file, replace(recording, leads=recording.select(leads)), spec)
    for note in check_outcomes(outcomes):
        warnings.warn(note, TargetWarning, stacklevel=2)
    return file.getvalue()


def check_outcomes(outcomes: Sequence[Outcome]) -> list[str]:
    """Raise for the first lead that came out worse than asked; else return all the notes."""
    for outcome in outcomes:
        if outcome.failure:
            raise TargetError(outcome.failure)
    return [note for outcome in outcomes for note in outcome.notes]


def compress_to(
    file: BinaryIO,
    recording: Recording,
    spec: str | Spec,
    *,
    chunk_samples: int = CHUNK_SAMPLES,
    analyses: "Sequence[Analysis | None]" = (),
    progress: Progress | None = None,
) -> list[Outcome]:
    """Write every lead to `file`, as near to the target as it can be brought, in bounded memory.

    `analyses`, one per lead, saves a diagnostic target from analysing the originals again.
    """
    spec = parse_spec(spec)
    if not 1 <= chunk_samples <= CHUNK_SAMPLES:
        raise InputError(f"A chunk has from 1 to {CHUNK_SAMPLES:,} samples.")
    entries = [LeadEntry.of(lead) for lead in recording.leads]
    header = Header(spec.codec.id, spec.codec.version, chunk_samples, recording.start_time, entries)
    outcomes = []
    # The header lists the size of every chunk, so the chunks wait here until it can be written.
    with scratch_file() as chunks:
        for index, lead in enumerate(recording.leads):
            stream = Stream(header, spec.codec, chunks)
            analysis = analyses[index] if analyses else None
            encoder = LeadEncoder(lead, spec, stream, index, progress or _quiet, analysis)
            with closing(encoder):
                outcomes.append(_settle(encoder))
                knob = outcomes[-1].settings[spec.codec.knob] if spec.codec.knob else None
                sizes = []
                for sealed in encoder.encode(cast(float | None, knob)):
                    chunks.seek(0, io.SEEK_END)
                    sizes.append(chunks.write(sealed))
            entries[index] = LeadEntry.of(lead, sizes)
        file.write(header.pack())
        chunks.seek(0)
        shutil.copyfileobj(chunks, file)
    return outcomes


def scratch_file() -> BinaryIO:
    """Return a temporary file that stays in memory while it is small."""
    return cast(BinaryIO, SpooledTemporaryFile(_IN_MEMORY_BYTES))


def _quiet(stage: str, share: float) -> None:
    pass


def _settle(encoder: LeadEncoder) -> Outcome:
    """Choose the settings for a lead, and say where they fall short."""
    spec, lead, target = encoder.spec, encoder.lead, encoder.spec.target
    outcome = Outcome(lead, spec.resolved, encoder.present)
    named = [spec.codec.setting(name) for name in spec.settings]
    if not lead.calibrated and (volts := [s.name for s in named if s.unit == "µV"]):
        outcome.notes.append(f"Lead {lead.name} is uncalibrated, so {volts[0]} is only nominal.")
    if target is None:
        return outcome
    outcome.met = False
    if TARGETS[target.name].unit == "µV" and not lead.calibrated:
        outcome.failure = f"Lead {lead.name} is uncalibrated, so {target} needs its unit or gain."
    elif not encoder.can_measure(target.name):
        why = "too few readable beats" if target.name == "wdd" else "no signal"
        outcome.notes.append(
            f"Lead {lead.name} has {why} to measure {TARGETS[target.name].label} on, "
            f"so {spec.codec.id} used its default setting."
        )
    else:
        found = _search(encoder, target)
        outcome.settings[str(spec.codec.knob)] = found.knob
        outcome.reached, outcome.met = found.reached, target.is_met(found.reached)
        miss = (
            f"{spec.codec.id} cannot reach {target} on lead {lead.name}; "
            f"the nearest it comes is {target.phrase(found.reached)}."
        )
        if target.is_broken(found.reached):
            outcome.failure = miss
        elif not outcome.met:
            outcome.notes.append(miss)
    return outcome


def _search(encoder: LeadEncoder, target: Target) -> Found:
    codec = encoder.spec.codec
    knob = codec.setting(str(codec.knob))

    def over(chunks: Sequence[int], start: float, precision: float) -> Found:
        measure = partial(encoder.measure, target.name, chunks=chunks)
        return search(
            measure,
            target,
            knob,
            coarsens=codec.knob_coarsens,
            start=start,
            precision=precision,
            # The longer the lead, the smoother its figures and the dearer a trial.
            flank_trials=max(80 // len(chunks), 4),
        )

    start = float(knob.default)
    if target.name == "wdd":
        return over(encoder.chunks, start, TOLERANCE)
    if len(encoder.chunks) <= len(encoder.pilot):
        return over(encoder.chunks, start, _PRECISION)
    # Every trial is now a pass over a long lead: start close, and stop as soon as it will do.
    return over(encoder.chunks, over(encoder.pilot, start, TOLERANCE).knob, TOLERANCE)
