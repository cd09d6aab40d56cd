"""Keeps Ctrl-C out of a step that must not be left half done."""

import contextlib
import signal
import threading
from collections.abc import Iterator

_in_this_thread = threading.local()


@contextlib.contextmanager
def signals_held() -> Iterator[None]:
    """Put off Ctrl-C and a scheduler's SIGTERM until a short step is complete."""
    if getattr(_in_this_thread, "is_holding", False):  # setting handlers is slow beside a small step
        yield
        return
    held: list[int] = []
    handlers = {}
    with contextlib.suppress(ValueError):  # off the main thread, where no signal arrives
        for number in (signal.SIGINT, signal.SIGTERM):
            if signal.getsignal(number) is not None:
                handlers[number] = signal.signal(number, lambda caught, frame: held.append(caught))
    try:
        _in_this_thread.is_holding = True
        yield
    finally:
        _in_this_thread.is_holding = False
        for number, handler in handlers.items():
            signal.signal(number, handler)
        if held:
            signal.raise_signal(held[0])
