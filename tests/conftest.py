import pytest
from hypothesis import HealthCheck, settings

from tests import needs

# Seeded, so that a run can be repeated; no deadline, since the first call compiles kernels.
settings.register_profile(
    "seeded", derandomize=True, deadline=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def data():
    return needs.real_data()


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    return needs.forbid_skip((yield))


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report():
    return needs.forbid_skip((yield))
