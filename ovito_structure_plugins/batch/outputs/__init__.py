"""The writers, one for each output of a study. `choosing.py` lists them."""
