import signal

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "quick", max_examples=8, derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("quick")

# A job in the background inherits an ignored SIGINT, and would pass that on to the commands that it starts.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
