"""Compress recordings, decode them, and score the damage."""

import sys
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

import click

from ecgsite.cli.options import (
    json_option,
    lead_option,
    limit_option,
    open_recordings,
    reading_options,
    weight_option,
)
from ecgsite.cli.output import note, print_json, progress_bar
from ecgsite.cli.results import print_results

if TYPE_CHECKING:
    from ecgpress import Recording
    from ecgpress.codecs.spec import Spec


@click.command()
@click.argument("records", nargs=-1, required=True, metavar="RECORD...")
@click.option(
    "--codec",
    "codecs",
    multiple=True,
    required=True,
    metavar="SPEC",
    help="Such as aztec:cr=6; repeat to compare. `ecgpress codecs` lists them.",
)
@lead_option
@click.option(
    "--band-pass",
    is_flag=True,
    help="Filter to 1-25 Hz first and score against the filtered lead, as the papers do.",
)
@limit_option
@weight_option
@json_option
@click.option("--csv", "as_csv", is_flag=True, help="Print CSV.")
@reading_options
def command(
    records: tuple[str, ...],
    codecs: tuple[str, ...],
    leads: tuple[str, ...],
    band_pass: bool,
    limits: dict[str, float],
    weights: dict[str, float],
    as_json: bool,
    as_csv: bool,
    **reading: Any,
) -> None:
    """Give a result for each RECORD (file, folder, zip or WFDB record name), lead and codec."""
    from ecgpress import scoring
    from ecgpress.codecs.spec import parse_spec
    from ecgpress.tables import write_results

    if as_json and as_csv:
        raise click.UsageError("Choose --json or --csv, not both.")
    # Every mistake in the arguments shows before the slow part starts.
    specs = [parse_spec(codec) for codec in codecs]
    rules = {
        "limits": scoring.Limits.from_dict(limits),
        "weights": scoring.Weights.from_dict(weights),
    }
    recordings = [one for record in records for one in open_recordings(record, leads, **reading)]
    results = list(_evaluate(recordings, specs, band_pass, **rules))
    if as_json:
        print_json(results)
    elif as_csv:
        write_results(sys.stdout, results)
    else:
        print_results(results)
    for result in results:
        for text in result["notes"]:
            note(f"{result['record']}: {text}")


def _evaluate(
    recordings: Sequence["Recording"], specs: Sequence["Spec"], band_pass: bool, **rules: Any
) -> Iterator[dict[str, Any]]:
    from ecgpress import scoring
    from ecgpress.evaluation import evaluate_lead

    leads = [(recording.name, lead) for recording in recordings for lead in recording.leads]
    with progress_bar() as show:
        for done, (record, lead) in enumerate(leads):
            show(f"{record} {lead.name}", done / len(leads))
            analysis = scoring.analyse(scoring.band_passed(lead) if band_pass else lead)
            for step, spec in enumerate(specs):
                show(f"{record} {lead.name} {spec}", (done + step / len(specs)) / len(leads))
                yield evaluate_lead(
                    lead, spec, record=record, analysis=analysis, band_pass=band_pass, **rules
                ).to_dict()
