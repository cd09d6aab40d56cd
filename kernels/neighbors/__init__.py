"""Definitions of a neighbor."""
