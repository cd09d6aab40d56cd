"""From the names of a user's files to an OVITO pipeline. Start at `trajectory.py`."""
