import json
import zipfile

import pytest

from tests.compatibility.stored_sites import FOLDER, USER, answer, present_name
from tests.servers import Api, Site, browser


def as_far_as(old, new):
    """`new` without the keys that it has gained."""
    if isinstance(old, dict) and isinstance(new, dict):
        return {key: as_far_as(old[key], new[key]) for key in old if key in new}
    if isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        return [as_far_as(*pair) for pair in zip(old, new, strict=True)]
    return new


def test_the_present_formats_have_a_stored_site():
    assert (FOLDER / present_name()).exists(), "python -m tests.compatibility.stored_sites"


@pytest.mark.parametrize("stored", sorted(FOLDER.glob("*.zip")), ids=lambda path: path.stem)
def test_a_stored_site_opens_whole_and_goes_on_working(stored, tmp_path):
    with zipfile.ZipFile(stored) as archive:
        archive.extractall(tmp_path)
    notes = json.loads((tmp_path / "notes.json").read_text())
    with Site(tmp_path / "data") as site:
        api = Api(site, notes["token"])
        for path, old in notes["answers"].items():
            assert as_far_as(old, answer(api, path)) == old, path
        with browser(site, USER) as owner:
            for page in notes["pages"]:
                assert owner.get(site.url + page, allow_redirects=False).status_code == 200, page
        with browser(site) as reader:
            assert "beatwave" in reader.get(site.url + notes["link"]).text.lower()
        recordings = [one["id"] for one in api("GET", "/recordings")["items"]]
        counts = api.wait(api.start(recordings, ["dct"]))["evaluations"]
        assert (counts["done"], counts["failed"]) == (3, 0)
    assert "Traceback" not in site.output
