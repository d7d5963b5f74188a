import pytest

from tests.site.calling import Api
from tests.site_fixtures import *  # noqa: F403


@pytest.fixture
def api(alice):
    return Api(alice)
