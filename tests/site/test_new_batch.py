import html
import uuid

import pytest

from ecgpress.codecs.registry import codecs
from jobs.models.batches import Batch


@pytest.fixture
def start(signed_in, recording):
    usual = {"recordings": [recording.pk], "codecs": ["aztec"], "target": "prdn", "values": "5"}
    return lambda fields: signed_in.post("/batches/new/", usual | fields, follow=True)


def test_the_form_offers_every_setting_of_every_codec(signed_in, recording):
    page = signed_in.get("/batches/new/").text
    for codec in codecs().values():
        assert f'value="{codec.id}"' in page
        assert all(f'name="{codec.id}.{setting.name}"' in page for setting in codec.settings)


def test_each_codec_is_tried_at_each_value(start, work, signed_in):
    page = start({"codecs": ["wavelet", "aztec"], "values": "2.5, 9", "aztec.threshold_uv": "77"})
    batch = Batch.objects.get()
    assert batch.specs == ["wavelet:prdn=2.5", "wavelet:prdn=9", "aztec:prdn=2.5", "aztec:prdn=9"]
    assert "0 of 8 evaluations done" in page.text
    work()
    page = signed_in.get(batch.get_absolute_url())
    assert "8 of 8 evaluations done" in page.text
    assert "hx-trigger" not in page.text


def test_without_a_target_the_codecs_own_setting_is_used(start):
    start({"target": "none", "aztec.threshold_uv": "77", "leads": "first"})
    assert Batch.objects.get().results.get().spec == "aztec:threshold_uv=77"


@pytest.mark.parametrize(
    ("fields", "sentence"),
    [
        ({"codecs": []}, "Choose at least one codec."),
        ({"codecs": ["zip"]}, "There is no codec 'zip'."),
        ({"recordings": []}, "Choose at least one recording."),
        ({"recordings": [uuid.UUID(int=1)]}, "no longer there"),
        ({"recordings": ["nonsense"]}, "is not a valid UUID"),
        ({"target": "beauty"}, "There is no target 'beauty'."),
        ({"values": ""}, "values of PRDN"),
        ({"values": "nan"}, "prdn must be a number"),
        ({"values": "2,5"}, "Write 2.5 for one value, or 2, 5 for two."),
        ({"target": "none", "aztec.threshold_uv": "-3"}, "threshold_uv must be a number"),
    ],
)
def test_a_mistake_gets_a_sentence_and_no_batch(start, fields, sentence):
    assert sentence in html.unescape(start(fields).text)
    assert not Batch.objects.exists()
