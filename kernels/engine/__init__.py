"""How kernels compile and run.

- A computation is a generator that yields progress, so that OVITO can cancel it. `map_blocks` spreads its particles
  over threads.
- Kernels run without the GIL and cannot allocate, so Python passes their buffers. Give each kernel one signature.
- Importing a modifier must not import numba, since OVITO loads every extension at start-up.

When numba changes, first check internals.py, cache.py, simd.py, bits.py and linking.py. Add the new version to
shortcuts.py once the tests pass with it.
"""
