"""Finds out which crystals a sample holds, with no candidates. It is built on the local order metric.

Start at identify.py. A new known crystal goes at the end of lom/crystals/library.json. The steps are these, where d is
the distance between nearest neighbors:

1. Some dozens of particles serve as seeds. A seed's 40 nearest neighbors are shifted onto each particle around it.
   A shift that lays them on other particles, to within 0.34 d, is a translation.
2. The three shortest independent translations span a cell. The particles around the seed are folded into it, and pile
   up at its sites. Both are then fitted to the whole grain, up to some thousands of particles.
3. A larger cell is taken if small displacements, empty sites or types repeat only with that.
4. spglib proposes space groups. The highest is taken that the errors of the sites and of the lattice allow.
5. Each particle is scored against each cell by the local order metric.
"""
