"""Takes trajectories through an analysis, here, on local processes or on a cluster. Start at `study.py`."""
