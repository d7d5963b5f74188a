import re
from pathlib import Path

import pytest
from django.core.management import call_command

from ecgsite.data_folder import FORMAT, DataFolder, SetupError

TEMPLATES = Path(__file__).parents[2] / "templates"


def test_migrations_match_the_models():
    call_command("makemigrations", check=True, dry_run=True, verbosity=0)


def test_health_names_the_part_that_is_down(client):
    response = client.get("/healthz")
    assert response.status_code == 503
    assert response.json() == {"database": True, "broker": True, "worker": False}


def test_no_template_has_inline_script_or_an_outside_source():
    pattern = r"<script(?![^>]* src=)| on[a-z]+=|(src|<link[^>]*href)=\"(https?:)?//"
    templates = list(TEMPLATES.rglob("*.html"))
    assert templates
    assert not [path.name for path in templates if re.search(pattern, path.read_text())]


def test_the_secret_key_is_private_and_kept(tmp_path):
    folder = DataFolder(tmp_path / "data")
    folder.prepare()
    key = folder.secret_key()
    folder.prepare()
    assert len(key) >= 50
    assert folder.secret_key() == key
    assert (folder.root / "secret-key").stat().st_mode & 0o077 == 0


def test_a_folder_from_a_later_release_is_refused(tmp_path):
    (tmp_path / "format").write_text(str(FORMAT + 1))
    with pytest.raises(SetupError, match="later release"):
        DataFolder(tmp_path).prepare()
