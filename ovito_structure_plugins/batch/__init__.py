"""Takes frames through a modifier, here, on local processes or on a cluster."""
