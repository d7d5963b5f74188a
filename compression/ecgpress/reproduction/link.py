"""Kim, Yoo and Lee (2004), tables 3 and 4: bit errors and delay."""

from collections.abc import Mapping, Sequence

from ecgpress import scoring
from ecgpress.link import Link, study_link, summary
from ecgpress.link.delay import PARTS
from ecgpress.reproduction.min_delay import MIN_DELAY, MINUTES, nominal_rajoub
from ecgpress.reproduction.records import Records
from ecgpress.reproduction.report import Cell, Report, Table

_SEEDS = 5
# PRDN and damaged blocks in %, for each codec.
_TABLE_3 = {
    1e-2: ((50.44, 63), (154, 100)),
    5e-3: ((38.57, 48), (127, 54)),
    1e-3: ((24.76, 12), (39.97, 25)),
    5e-4: ((14.33, 5.5), (25.97, 15)),
    1e-4: ((10.86, 1.6), (18.15, 8)),
    5e-5: ((10.65, 0.65), (14.38, 5)),
    1e-5: ((10.42, 0.33), (12.25, 2)),
    5e-6: ((10.37, 0), (11.61, 0)),
    1e-6: ((10.37, 0), (11.61, 0)),
}
_TABLE_4 = ((350, 8, 118, 8.3, 6), (2800, 34, 1500, 66.4, 30))

#: For each codec and error rate, the result of each seed.
Runs = Mapping[str, Mapping[float, Sequence[summary.Result]]]


def run(records: Records) -> Report:
    report = Report(
        "Bit errors and delay (Kim, Yoo and Lee 2004)",
        "With header and map protected, the paper finds that record 100 at 15:1 bears random bit "
        "errors better in short blocks, and arrives in under 500 ms at 9.6 kbit/s. Measured "
        f"figures are means of {_SEEDS} seeds, at 15 samples per coefficient.",
    )
    links = [Link(ber=ber, seed=seed) for ber in _TABLE_3 for seed in range(_SEEDS)]
    for _, lead in records.leads(["mitdb/100"], minutes=MINUTES):
        analysis, loss_pct = scoring.analyse(lead), nominal_rajoub(lead).settings["loss_pct"]
        codecs = {"Minimum delay": MIN_DELAY, "Rajoub": f"rajoub:loss_pct={loss_pct}"}
        results = [
            result | {"codec": name}
            for name, spec in codecs.items()
            for result in study_link(lead, spec, links, analysis=analysis)
        ]
        runs = dict(zip(codecs, summary.by_series(results).values(), strict=True))
        report.figures += summary.charts(results, "Record 100")[:-1]
        _errors(report, runs)
        _delays(report, runs)
    return report


def _mean(results: Sequence[summary.Result], key: str) -> float | None:
    found = summary.spread(results, key)
    return found.mean if found else None


def _errors(report: Report, runs: Runs) -> None:
    columns: list[tuple[str, int]] = []
    rows: list[list[Cell]] = [[f"{ber:.0e}".replace("e-0", "e-")] for ber in _TABLE_3]
    for index, (name, rates) in enumerate(runs.items()):
        columns += [(f"{name} PRDN: paper", 1), ("here", 1), ("Damaged: paper", 2), ("here", 2)]
        for row, (ber, published) in zip(rows, _TABLE_3.items(), strict=True):
            for value, key in zip(published[index], ("prdn", "damaged_blocks_pct"), strict=True):
                row += [value, _mean(rates[ber], key)]
    report.tables.append(Table("Table 3: errors in %", columns, rows, "Bit error rate"))
    for label, key in (("lower PRDN", "prdn"), ("fewer damaged blocks", "damaged_blocks_pct")):
        short, long = ([_mean(rates[ber], key) or 0 for ber in _TABLE_3] for rates in runs.values())
        wins = sum(one < other for one, other in zip(short, long, strict=True))
        report.findings.append(f"Minimum delay has {label} at {wins} of {len(_TABLE_3)} rates.")


def _delays(report: Report, runs: Runs) -> None:
    delays: dict[str, Mapping[str, float]] = {}
    for (name, rates), published in zip(runs.items(), _TABLE_4, strict=True):
        result = next(iter(rates.values()))[0]
        delays[f"{name}: paper"] = dict(zip(PARTS, published, strict=True))
        delays[f"{name}: here"] = result["delay_parts_ms"]
        report.findings.append(
            f"{name}: a delay of {result['delay_ms']:,.0f} ms, at worst "
            f"{result['worst_delay_ms']:,.0f}; published, {sum(published):,.0f}. Its real CR is "
            f"{result['cr']:.1f}, and {result['cr_protected']:.1f} after protection."
        )
    rows: list[list[Cell]] = [[part, *(ms[part] for ms in delays.values())] for part in PARTS]
    rows.append(["total", *(sum(ms.values()) for ms in delays.values())])
    report.tables.append(Table("Table 4: delay in ms", [(name, 1) for name in delays], rows))
    report.figures.append(summary.delay_chart(delays, "Record 100: mean delay"))
