import functools
import gc
import signal

import pytest
from commands import CAN_RENDER, NO_RENDERER
from hypothesis import HealthCheck, settings

from ovito_structure_plugins.pictures import renders

settings.register_profile(
    "quick", max_examples=8, derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("quick")

# A job in the background inherits an ignored SIGINT, and would pass that on to the commands that it starts.
signal.signal(signal.SIGINT, signal.default_int_handler)


def pytest_collection_finish():
    """Spares the garbage collector the libraries' many objects, which it would search again and again."""
    gc.freeze()
    gc.set_threshold(20_000)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call():
    """Without a graphics driver, a test runs up to its first render, and then skips."""
    try:
        return (yield)
    except Exception as error:
        if not CAN_RENDER and "graphics backend" in f"{error} {error.__context__}":
            pytest.skip(NO_RENDERER)
        raise


@pytest.fixture(autouse=True, scope="session")
def without_antialiasing():
    renders.TachyonRenderer = functools.partial(renders.TachyonRenderer, antialiasing=False)


@pytest.fixture
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
