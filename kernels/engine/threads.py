"""How many threads to use. Imports no numba."""

import os


def thread_count() -> int:
    """`OVITO_THREAD_COUNT` if it is set, else the number of cores this process may use."""
    requested = os.environ.get("OVITO_THREAD_COUNT", "").strip()
    if requested.isdecimal() and int(requested) > 0:
        return int(requested)
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
