"""Renders and plots."""
