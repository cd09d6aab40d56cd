"""Follows particles from frame to frame: who is who, their paths, and the relaxation time."""
