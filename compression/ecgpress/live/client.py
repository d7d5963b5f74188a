"""The sender's calls to a site."""

from typing import Any
from urllib.parse import urlsplit

import requests

from ecgpress.errors import Error, InputError

_TIMEOUT_S = (3.0, 10.0)
_TRY_LATER = (408, 429)


class Unreachable(Error):
    """The site did not answer, or could not just now. The same call may work later."""


class Refused(Error):
    """The site answered, and would answer the same again."""


class Gone(Refused):
    """The site has no such stream for this user."""


class Client:
    def __init__(self, url: str, token: str) -> None:
        try:
            parts = urlsplit(url.strip())
            usable = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
        except ValueError:
            usable = False
        if not usable or parts.username or parts.query or parts.fragment:
            raise InputError("Give the site's address, such as http://localhost:8000.")
        self._token = token.strip()
        if not (self._token and self._token.isascii() and self._token.isprintable()):
            raise InputError("That is not a token; make one on the site's API tokens page.")
        self.url = parts.geturl().rstrip("/")
        self._session = requests.Session()
        # As `auth`, since a line in ~/.netrc would replace a plain header.
        self._session.auth = self._sign

    def call(self, path: str, body: dict[str, Any]) -> dict[str, Any]:
        try:
            response = self._session.post(
                f"{self.url}/api/streams{path}",
                json=body,
                timeout=_TIMEOUT_S,
                allow_redirects=False,
            )
        except requests.exceptions.SSLError as error:
            raise Unreachable(f"No trusted HTTPS connection can be made to {self.url}.") from error
        except requests.RequestException as error:
            raise Unreachable(f"{self.url} does not answer.") from error
        status = response.status_code
        try:
            answer = dict(response.json())
        except (ValueError, TypeError):
            answer = {}
        if status == requests.codes.ok and "received" in answer:
            return answer
        # Without a sentence of the site's, it is a proxy that speaks, perhaps during a restart.
        sentence = answer.get("detail")
        if not isinstance(sentence, str):
            raise Unreachable(f"{self.url} does not answer as an ecgpress site (HTTP {status}).")
        if status >= requests.codes.server_error or status in _TRY_LATER:
            raise Unreachable(sentence)
        if status == requests.codes.unauthorized:
            raise Refused(f"{self.url} does not know this token.")
        if status == requests.codes.not_found and path:
            raise Gone("The stream was deleted on the site.")
        raise Refused(sentence)

    def close(self) -> None:
        self._session.close()

    def _sign(self, request: requests.PreparedRequest) -> requests.PreparedRequest:
        request.headers["Authorization"] = f"Bearer {self._token}"
        return request
