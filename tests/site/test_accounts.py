import pytest
from django.contrib.auth.models import User

from ecgpress import InputError
from jobs import accounts
from jobs.models.tokens import ApiToken
from tests.servers import PASSWORD


def set_up(client, token, name="ada", password=PASSWORD, again=PASSWORD):
    fields = {"username": name, "password": password, "again": again}
    return client.post(f"/setup/{token}/", fields, follow=True)


def test_the_setup_link_works_once(client):
    token = accounts.setup_token()
    assert set_up(client, "0" * len(token)).status_code == 404
    assert "Or try a demo" in set_up(client, token).text
    assert set_up(client, token, "eve").status_code == 404
    assert list(User.objects.values_list("username", "is_superuser")) == [("ada", True)]


@pytest.mark.parametrize(
    ("fields", "sentence"),
    [
        ({"again": "something else"}, "The two passwords differ."),
        ({"password": "x7!", "again": "x7!"}, "too short"),
        ({"name": "a b"}, "letters, digits"),
    ],
)
def test_a_mistake_does_not_use_the_link_up(client, fields, sentence):
    assert sentence in set_up(client, accounts.setup_token(), **fields).text
    assert accounts.setup_token()


def test_signing_in_and_out(client, alice):
    assert "do not match" in client.post("/sign-in/", {"username": "alice", "password": "x"}).text
    assert client.post("/sign-in/", {"username": "alice", "password": PASSWORD}).url == "/"
    client.post("/sign-out/")
    assert client.get("/").url == "/sign-in/?next=/"


def test_a_name_is_taken_in_any_letter_case(alice):
    with pytest.raises(InputError, match="already an account"):
        accounts.create("Alice", PASSWORD)


def test_a_token_is_stored_only_as_a_hash():
    user = accounts.create("robot", None)
    token = accounts.issue_token(user)
    assert token[5:-4] not in str(list(ApiToken.objects.values()))
    assert accounts.find_token(token).owner == user
    assert accounts.find_token(token[:-1]) is None
    assert accounts.setup_token(), "An account that cannot sign in must not use the link up."
