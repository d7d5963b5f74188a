"""Turning leads and codec specs into results and their jobs."""

import hashlib
import json
from collections.abc import Mapping, Sequence

from django.db import transaction
from django.db.models import QuerySet

import ecgpress
from ecgpress.codecs.spec import Spec, parse_spec
from jobs.models.queue import OPEN, Job, State
from jobs.models.recordings import Lead
from jobs.models.results import Result
from jobs.outcomes import analyses
from jobs.work import queue

#: Deleting is slow, and SQLite lets nobody else write meanwhile.
DISCARDED_AT_ONCE = 100


def fingerprint(spec: Spec, options: Mapping[str, object]) -> str:
    """Everything but the lead that decides a result."""
    versions = [ecgpress.__version__, spec.codec.version, analyses.version()]
    parts = [str(spec), spec.resolved, options, versions]
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()


def reusable(
    leads: Sequence[Lead], specs: Sequence[str], options: Mapping[str, object]
) -> QuerySet[Result]:
    """Return the results that exist, or are on their way."""
    keys = [fingerprint(parse_spec(spec), options) for spec in specs]
    usable = (*OPEN, State.DONE)
    return Result.objects.filter(lead__in=leads, fingerprint__in=keys, job__state__in=usable)


def obtain(pairs: Sequence[tuple[Lead, str]], options: Mapping[str, object]) -> list[Result]:
    """Return a result for each lead and spec, queueing those that are new. Lock their owner."""
    leads = list(dict.fromkeys(lead for lead, _ in pairs))
    specs = {text: parse_spec(text) for text in {text for _, text in pairs}}
    keys = {text: fingerprint(spec, options) for text, spec in specs.items()}
    found = reusable(leads, list(specs), options).only("lead", "fingerprint")
    known = {(row.lead_id, row.fingerprint): row for row in found}
    plan = analyses.Plan(leads, band_pass=bool(options["band_pass"]))
    jobs: list[Job] = []
    reused: list[Result] = []
    fresh: list[Result] = []
    for lead, text in pairs:
        if row := known.get((lead.pk, keys[text])):
            reused.append(row)
            continue
        analysis = plan.analysis_of(lead, jobs)
        jobs.append(job := Job(kind="evaluate", after=analysis.job))
        row = Result(lead=lead, analysis=analysis, job=job, options=options, fingerprint=keys[text])
        row.codec, row.spec = specs[text].codec.id, text
        fresh.append(row)
    queue.submit(jobs)
    plan.save()
    return [*reused, *Result.objects.bulk_create(fresh)]


@transaction.atomic
def discard(owner_id: int, ids: Sequence[str]) -> None:
    """Delete these results, unless a batch holds them by now."""
    queue.lock_owner(owner_id)
    unheld = Result.objects.filter(pk__in=ids, batches=None)
    unheld.defer("data").prefetch_related("lead").delete()
