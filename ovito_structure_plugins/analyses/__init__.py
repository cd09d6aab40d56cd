"""Analyses of whole trajectories. `base.py` has their one shape, and `in_pipeline.py` runs one within OVITO."""
