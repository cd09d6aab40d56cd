"""The topological cluster classification (Williams 2007; Malins et al. 2013)."""
