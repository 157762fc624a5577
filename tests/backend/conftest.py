import pytest

import gramian as gm
from gramian.backend._sizes import SMALLEST


def pytest_configure(config):
    config.addinivalue_line("markers", "hosts: runs tests shipped with NumPy, SciPy or python-control")


@pytest.fixture(autouse=True)
def every_size_is_served(monkeypatch):
    for name, threshold in SMALLEST.items():
        monkeypatch.setitem(SMALLEST, name, threshold._replace(size=0))


@pytest.fixture
def served():
    """Calls ``function()`` with the backend on, and checks that our core served the host's ``name``."""

    def call(name, function):
        gm.backend.calls(reset=True)
        with gm.backend.enabled(hosts=[name.partition(".")[0]]):
            result = function()
        assert name in gm.backend.calls()
        return result

    return call
