"""Finds any connected graph of bonds, with one compiled matcher."""
