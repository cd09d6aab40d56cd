"""OVITO modifiers for the local structure of liquids, glasses, gels and crystals.

The names in `__init__.pyi` are imported on first use: the modifiers load without numba, the array functions
without OVITO.
"""

from contextlib import suppress
from pathlib import Path

import lazy_loader

__version__ = "0.4.0"

# Python refuses this import once the main thread has ended, and numba, first used on another thread, may need it.
with suppress(RuntimeError):
    import concurrent.futures.thread  # noqa: F401

# In a checkout, kernels/ lies beside this folder and not in it.
if not (Path(__file__).parent / "kernels").is_dir():
    __path__.append(str(Path(__file__).parent.parent))

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
