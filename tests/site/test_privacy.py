import pytest

from jobs.models.batches import Batch
from jobs.models.recordings import Lead, Recording
from jobs.people import shares


@pytest.fixture
def urls(result):
    batch = result.batches.get()
    pages = [one.get_absolute_url() for one in (result.lead.recording, batch, result)]
    pages += [f"/results/{result.pk}/share/", f"/batches/{batch.pk}/share/", "/shares/"]
    return pages + [f"/shares/{shares.create(one).pk}/" for one in (result, batch)]


def test_another_user_cannot_list_compress_or_delete_it(client, bob, recording, add_result):
    batch = add_result(recording).batches.get()
    client.force_login(bob)
    for url in ("/", "/batches/", "/batches/new/"):
        page = client.get(url).text
        assert str(recording.pk) not in page
        assert str(batch.pk) not in page
    fields = {"recordings": [recording.pk], "codecs": ["aztec"], "target": "none"}
    client.post("/batches/new/", fields)
    assert client.post(f"/recordings/{recording.pk}/delete/").status_code == 404
    assert (Batch.objects.count(), Recording.objects.count()) == (1, 1)


def test_names_stay_text_on_every_page(signed_in, urls):
    for model in (Recording, Lead, Batch):
        model.objects.update(name='<u>"odd"</u>')
    for url in ["/", "/batches/", "/batches/new/", *urls]:
        page = signed_in.get(url).text
        assert "&lt;u&gt;" in page
        assert "<u>" not in page
