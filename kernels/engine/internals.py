"""What is taken from numba's internals, which a new release may drop."""

import numba

ADVICE = f'numba {numba.__version__} cannot compile these kernels. Install one that can: pip install "numba==0.68.*"'

try:
    from numba.core import cgutils, event
    from numba.core.codegen import get_host_cpu_features
    from numba.core.cpu import CPUTargetOptions
    from numba.core.errors import NumbaError
    from numba.core.imputils import RefType, iternext_impl
except ImportError as error:
    raise ImportError(f"{ADVICE} ({error})") from None

if not hasattr(CPUTargetOptions, "_nrt"):
    raise ImportError(f"{ADVICE} (it has no option _nrt)")

# What kernels are compiled for, such as "+avx2". The cache keeps kernels apart by it.
FEATURES = (get_host_cpu_features() if numba.config.CPU_FEATURES is None else numba.config.CPU_FEATURES).split(",")

__all__ = ["ADVICE", "FEATURES", "NumbaError", "RefType", "cgutils", "event", "iternext_impl"]
