"""Calling the API in this process."""

import json

from django.test import Client

from jobs.people import accounts


class Api:
    """A caller with a token, and no cookie to pass Django's CSRF check with."""

    def __init__(self, user):
        self.token = accounts.issue_token(user)
        headers = {"Authorization": f"Bearer {self.token}"}
        self.client = Client(headers=headers, enforce_csrf_checks=True)

    def send(self, method, path, body=None):
        data = "" if body is None else json.dumps(body, default=str)
        return self.client.generic(method, f"/api{path}", data, "application/json")

    def __call__(self, method, path, body=None):
        response = self.send(method, path, body)
        assert response.status_code == (204 if method == "DELETE" else 200), response.text
        return response.json() if response.content else None

    def upload(self, path, **fields):
        return self.client.post(f"/api{path}", fields)

    def download(self, path):
        return b"".join(self.send("GET", path).streaming_content)
