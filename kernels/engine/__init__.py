"""How kernels compile and run."""
