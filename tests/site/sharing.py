"""What the tests of share links have in common."""

import json
import re

from django.test import Client

from jobs.people import shares


class Reader(Client):
    """A browser with no account that has followed a link. With no referrer, it hides its origin."""

    def __init__(self, share, **defaults):
        super().__init__(enforce_csrf_checks=True, headers={"Origin": "null"}, **defaults)
        self.home = shares.path(share)
        self.first = self.get(self.home, follow=True)


def embedded(page, name):
    found = re.search(rf'<script id="{name}" type="application/json">(.*?)</script>', page)
    return found and json.loads(found[1])
