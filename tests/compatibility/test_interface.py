import pytest

from tests.compatibility import interface


@pytest.fixture(scope="module")
def present():
    return interface.present()


def test_what_programs_rely_on_is_still_there(present):
    assert sorted(interface.kept() - present) == []


def test_what_is_new_has_been_listed(present):
    assert sorted(present - interface.kept()) == [], "python -m tests.compatibility.interface"


@pytest.mark.parametrize(
    ("changed", "breaks"),
    [
        (lambda path, fs=None, unit=None, *, gain=None, more=None: None, False),
        (lambda path, unit=None, fs=None, *, gain=None: None, True),
        (lambda path, *, fs=None, gain=None: None, True),
        (lambda path, fs=None, *, gain=None, more: None, True),
        (lambda file, fs=None, *, gain=None: None, True),
        (lambda path, fs=None: None, True),
    ],
)
def test_a_line_goes_only_when_a_call_would_break(changed, breaks):
    before = set(interface.calls("read", lambda path, fs=None, *, gain=None: None))
    assert bool(before - set(interface.calls("read", changed))) == breaks
