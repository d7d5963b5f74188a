import json

from ecgsite.cli import main
from tests.library.records.files import SECRETS, ecg_counts, in_format, wfdb_record

COUNTS = ecg_counts(1000)


def test_table_shows_leads_and_nothing_of_the_patient(tmp_path, capsys):
    assert main(["info", str(in_format(".ecg", tmp_path, COUNTS))]) == 0
    out = capsys.readouterr().out
    assert "rec.ecg: ISHNE, 4 s, from 08:30:00" in out
    assert ["1", "V5", "250", "1,000", "16", "mV", "5"] in map(str.split, out.splitlines())
    assert not any(secret in out for secret in SECRETS)


def test_json_claims_no_microvolts_until_there_is_a_gain(tmp_path, capsys):
    path = str(wfdb_record(tmp_path, COUNTS, scale="0"))
    for options, microvolts in (([], None), (["--gain", "200"], 5)):
        assert main(["info", path, "--json", *options]) == 0
        summary = json.loads(capsys.readouterr().out)
        assert [lead["uv_per_count"] for lead in summary["leads"]] == [microvolts] * 2


def test_missing_rate_is_one_line(tmp_path, capsys):
    (tmp_path / "strap.txt").write_text("\n".join(map(str, COUNTS[:, 0] * 5)))
    assert main(["info", str(tmp_path / "strap.txt")]) == 2
    assert capsys.readouterr().err.splitlines()[-1] == (
        "ecgpress: strap.txt states no sampling rate, so give it in Hz (--fs); its values look "
        "like µV (--unit)."
    )


def test_folder_lists_what_it_can_and_names_the_rest(tmp_path, capsys):
    for suffix in (".hea", ".edf"):
        in_format(suffix, tmp_path, COUNTS)
    (tmp_path / "broken.ecg").write_bytes(b"ISHNE1.0")
    assert main(["info", str(tmp_path), "--json"]) == 2
    out, err = capsys.readouterr()
    assert [one["format"] for one in json.loads(out)] == ["EDF", "WFDB"]
    assert "broken.ecg is cut short" in err
