"""Runs a modifier over whole trajectories, and writes tables, plots and pictures."""
