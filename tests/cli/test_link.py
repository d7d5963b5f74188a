import json

import pytest
from click.testing import CliRunner

import ecgpress
from ecgsite.cli.commands.link import command


@pytest.fixture(scope="module")
def record(tmp_path_factory):
    path = tmp_path_factory.mktemp("link") / "ecg.hea"
    ecgpress.write(ecgpress.simulate(20, leads=2).recording, path)
    return str(path)


def link(*arguments):
    return CliRunner().invoke(command, arguments, catch_exceptions=False)


def test_json_has_a_result_for_each_lead(record):
    options = ["--ber", "1e-4", "--protect", "all", "--bitrate", "4800", "--seed", "7", "--json"]
    results = json.loads(link(record, "--codec", "min-delay", *options).stdout)
    assert len({result["lead"] for result in results}) == len(results) == 2
    asked = {"ber": 1e-4, "protect": "all", "bitrate": 4800, "burst_bits": 0, "seed": 7}
    assert results[0]["link"] == asked
    assert results[0]["cr_protected"] < results[0]["cr"] / 2


def test_a_sweep_prints_ranges_and_writes_its_plots(record, tmp_path):
    sweep = ["--ber", "1e-2", "--ber", "1e-3", "--seeds", "2", "--lead", "0"]
    codecs = ["--codec", "min-delay", "--codec", "rajoub"]
    printed = link(record, *codecs, *sweep, "--plot", str(tmp_path / "link.html")).stdout
    assert printed.count("after protection") == printed.count("\n0.001 ") == 2
    assert (tmp_path / "link.html").read_text("utf-8").count('<div class="plot"') == 4


def test_what_is_asked_for_twice_is_run_once(record):
    twice = ["--codec", "rajoub", "--codec", "Rajoub", "--ber", "1e-3", "--ber", "0.001"]
    assert len(json.loads(link(record, *twice, "--lead", "0", "--json").stdout)) == 1


def test_plots_never_take_the_place_of_a_recording(record):
    with pytest.raises(ecgpress.InputError, match=r"must end in \.html"):
        link(record, "--codec", "min-delay", "--ber", "0", "--plot", record)
