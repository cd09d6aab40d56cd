import functools
import signal

import pytest
from hypothesis import HealthCheck, settings

from ovito_structure_plugins.pictures import renders

settings.register_profile(
    "quick", max_examples=8, derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("quick")

# A job in the background inherits an ignored SIGINT, and would pass that on to the commands that it starts.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(autouse=True, scope="session")
def without_antialiasing():
    renders.TachyonRenderer = functools.partial(renders.TachyonRenderer, antialiasing=False)


@pytest.fixture
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
