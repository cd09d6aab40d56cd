"""Reads and writes the run folders of the original TCC program."""
