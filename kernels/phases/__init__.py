"""Finds out which crystals a sample holds, with no candidates. It is built on the local order metric."""
