"""Where the particles are: the cell, the tree of boxes and the search."""
