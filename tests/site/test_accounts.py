from datetime import timedelta

import pytest
from django.contrib.auth.models import User
from django.test import Client
from django.utils import timezone

from ecgpress import InputError
from jobs.models.accounts import Attempt
from jobs.models.tokens import ApiToken
from jobs.people import accounts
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


def sign_in(name, password="wrong", address=1, **headers):
    client = Client(REMOTE_ADDR=f"192.0.2.{address}", headers=headers)
    return client.post("/sign-in/", {"username": name, "password": password}).status_code


def test_a_name_signs_in_in_any_letter_case(alice):
    assert sign_in("Alice", PASSWORD) == 302


def test_five_wrong_passwords_shut_that_address_out_for_a_while(alice):
    names = ("alice", "ALICE", " alice", "ａlice", "Alice", "alice")
    assert [sign_in(name) for name in names] == [200] * 5 + [429]
    assert sign_in("alice", PASSWORD) == 429
    assert sign_in("alice", PASSWORD, **{"X-Forwarded-For": "192.0.2.9"}) == 429
    assert sign_in("alice", PASSWORD, address=2) == 302
    Attempt.objects.update(made_at=timezone.now() - timedelta(minutes=16))
    assert sign_in("alice", PASSWORD) == 302


def test_a_typed_name_cannot_use_up_the_attempts_of_someone_else(alice):
    for _ in range(5):
        sign_in("alice from 192.0.2.2")
    assert sign_in("alice", PASSWORD, address=2) == 302


def test_signing_in_does_not_use_attempts_up(alice):
    assert {sign_in("alice", PASSWORD) for _ in range(35)} == {302}


def test_guessing_across_names_or_across_addresses_is_throttled_too(alice):
    assert [sign_in(f"user{number}") for number in range(31)] == [200] * 30 + [429]
    assert [sign_in("alice", address=number) for number in range(2, 53)] == [200] * 50 + [429]


def test_behind_a_proxy_the_address_is_the_one_that_the_proxy_saw(alice, settings):
    settings.SECURE_PROXY_SSL_HEADER = ("HTTP_X_FORWARDED_PROTO", "https")
    forged = [{"X-Forwarded-For": f"192.0.2.{number}, 198.51.100.1"} for number in range(6)]
    assert [sign_in("alice", **headers) for headers in forged][-1] == 429
    assert sign_in("alice", PASSWORD, **{"X-Forwarded-For": "198.51.100.2"}) == 302


def test_changing_the_password_needs_the_old_one_and_ends_other_sessions(signed_in, alice):
    other = Client()
    other.force_login(alice)
    new = {"password": "another long password", "again": "another long password"}
    assert "not your current" in signed_in.post("/account/", {"current": "x", **new}).text
    signed_in.post("/account/", {"current": PASSWORD, **new})
    assert (signed_in.get("/").status_code, other.get("/").status_code) == (200, 302)
    assert sign_in("alice", new["password"]) == 302


def test_changing_the_address_needs_the_password_and_is_throttled(signed_in):
    signed_in.post("/account/", {"email": "a@example.org", "current": PASSWORD})
    fields = {"email": "eve@example.org", "current": "x"}
    assert [signed_in.post("/account/", fields).status_code for _ in range(6)][-2:] == [200, 429]
    assert User.objects.get().email == "a@example.org"


def test_the_content_security_policy_names_no_other_host(signed_in):
    for url in ("/", "/s/wrong/", "/no/such/page"):
        rules = dict(
            rule.split(" ", 1) for rule in signed_in.get(url)["Content-Security-Policy"].split("; ")
        )
        assert rules["default-src"] == "'self'"
        assert "script-src" not in rules
        sources = {source for rule in rules.values() for source in rule.split()}
        assert sources <= {"'self'", "'none'", "'unsafe-inline'", "data:", "blob:"}
