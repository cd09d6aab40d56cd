"""The local order metric against a whole crystal.

1. d is the mean distance to the nearest neighbor in the cell.
2. A site's *shell* is its 1.5 M nearest neighbors. The spare points allow for thermal motion, which changes which
   particles are the M nearest.
3. Sites are of one *kind* if a rotation or reflection brings their shells within 0.03 d of each other, whatever their
   types.
4. A particle's *pattern* is itself and its M nearest neighbors, scaled to the mean distance of the site's M nearest.
5. The particle is paired with the site, and each neighbor with a point of its own. MSD is the least mean squared
   distance of these pairs, over all rotations, reflections, translations and pairings.
6. S = exp(-MSD / (2 (sigma d)^2)) for the best kind.
"""
