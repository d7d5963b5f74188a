"""Turning leads and codec specs into results and their jobs."""

import hashlib
import json
from collections.abc import Mapping, Sequence

from django.contrib.auth.models import User
from django.db import transaction

import ecgpress
from ecgpress.codecs.spec import Spec, parse_spec
from jobs import analyses, queue
from jobs.models.batches import Batch
from jobs.models.queue import OPEN, Job, State
from jobs.models.recordings import Lead
from jobs.models.results import Result
from jobs.recordings import tidy_name

MAX_EVALUATIONS = 50_000


def create(
    owner: User,
    leads: Sequence[Lead],
    specs: Sequence[str],
    *,
    name: str = "",
    band_pass: bool = False,
    limits: Mapping[str, float] | None = None,
) -> Batch:
    """Queue every lead through every spec, but for results that exist or are on their way.

    The caller has made sure that the leads are the owner's.
    """
    parsed = {str(spec): spec for spec in map(parse_spec, specs)}
    leads = list(dict.fromkeys(leads))
    _check_size(len(leads) * len(parsed))
    options = {"band_pass": band_pass, "limits": dict(limits or {})}
    wanted = {fingerprint(spec, options): spec for spec in parsed.values()}
    with transaction.atomic():
        # One batch of a user at a time, so that two cannot both make the same analysis.
        User.objects.select_for_update().get(pk=owner.pk)
        name = tidy_name(name) or _default_name(leads, list(parsed.values()))
        batch = Batch.objects.create(owner=owner, name=name, specs=list(parsed), options=options)
        batch.results.add(*_results(leads, wanted, options))
    return batch


def fingerprint(spec: Spec, options: Mapping[str, object]) -> str:
    """Everything but the lead that decides a result."""
    versions = [ecgpress.__version__, spec.codec.version, analyses.version()]
    parts = [spec.codec.id, spec.resolved, spec.target and vars(spec.target), options, versions]
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()


def _results(
    leads: Sequence[Lead], wanted: Mapping[str, Spec], options: Mapping[str, object]
) -> list[Result]:
    usable = Result.objects.filter(
        lead__in=leads, fingerprint__in=list(wanted), job__state__in=(*OPEN, State.DONE)
    )
    known = {(row.lead_id, row.fingerprint): row for row in usable.only("lead", "fingerprint")}
    plan = analyses.Plan(leads, band_pass=bool(options["band_pass"]))
    jobs: list[Job] = []
    fresh: list[Result] = []
    for lead in leads:
        for key, spec in wanted.items():
            if (lead.pk, key) in known:
                continue
            analysis = plan.analysis_of(lead, jobs)
            jobs.append(job := Job(kind="evaluate", after=analysis.job))
            result = Result(lead=lead, analysis=analysis, job=job, options=options, fingerprint=key)
            result.codec, result.spec = spec.codec.id, str(spec)
            fresh.append(result)
    queue.submit(jobs)
    plan.save()
    return [*known.values(), *Result.objects.bulk_create(fresh)]


def _check_size(count: int) -> None:
    if not count:
        raise ecgpress.InputError("A batch needs at least one lead and one codec.")
    if count > MAX_EVALUATIONS:
        raise ecgpress.LimitError(
            f"That is {count:,} evaluations, and the limit for a batch is {MAX_EVALUATIONS:,}."
        )


def _default_name(leads: Sequence[Lead], specs: Sequence[Spec]) -> str:
    recordings = len({lead.recording_id for lead in leads})
    titles = list(dict.fromkeys(spec.codec.title for spec in specs))
    what = leads[0].recording.name if recordings == 1 else f"{recordings:,} recordings"
    how = " and ".join(titles) if len(titles) <= 2 else f"{len(titles)} codecs"
    return tidy_name(f"{how} on {what}")
