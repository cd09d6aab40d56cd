"""The local order metric (Martelli et al. 2018)."""
