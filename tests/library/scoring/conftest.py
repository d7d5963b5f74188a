from types import SimpleNamespace

import pytest

import ecgpress
from tests import needs


@pytest.fixture(scope="session")
def simulation():
    return ecgpress.simulate(120, rhythm="ectopic")


@pytest.fixture(scope="session")
def lead(simulation):
    return simulation.recording.leads[0]


@pytest.fixture(scope="session", params=["simulated", "real"])
def subject(request):
    """Two minutes of sinus rhythm and their marks: the true ones, or else our own."""
    if request.param == "simulated":
        made = ecgpress.simulate(120)
        signal, fs, marks = made.recording.leads[0].millivolts(), 360.0, made.waves
    else:
        real = ecgpress.read(needs.real_data() / "mitdb" / "103").leads[0]
        signal, fs = real.millivolts(0, 43_150), real.fs
        marks = ecgpress.delineate(signal, fs)
    return SimpleNamespace(signal=signal, fs=fs, marks=marks)
