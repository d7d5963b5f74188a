import pytest

from jobs.models.batches import Batch
from jobs.models.recordings import Lead, Recording


@pytest.fixture
def urls(result):
    lead = result.lead_id
    return [
        result.lead.recording.get_absolute_url(),
        result.batches.get().get_absolute_url(),
        result.get_absolute_url(),
        f"/results/{result.pk}/window",
        f"/leads/{lead}/window",
        f"/leads/{lead}/overview",
    ]


def test_only_the_owner_gets_at_a_recording_and_what_comes_of_it(client, alice, bob, urls):
    for url in urls:
        assert client.get(url).url.startswith("/sign-in/")
    client.force_login(bob)
    assert {client.get(url).status_code for url in urls} == {404}
    client.force_login(alice)
    assert {client.get(url).status_code for url in urls} == {200}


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
    for url in ["/", "/batches/", "/batches/new/", *urls[:3]]:
        page = signed_in.get(url).text
        assert "&lt;u&gt;" in page
        assert "<u>" not in page
