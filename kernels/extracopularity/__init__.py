"""Extracopularity (Çamkıran, Parsch and Hibbard 2022)."""
