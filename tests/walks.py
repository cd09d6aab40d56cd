"""Random walks at any times, as arrays and as dumps, with plain versions of what is measured on them."""

import numpy as np
from systems import lattice

POSITIONS, CELL = lattice("fcc", 3)
EDGE, COUNT = CELL[0, 0], len(POSITIONS)


def walk(times, seed=0, width=0.02):
    """Unwrapped paths without a common drift. The mean squared displacement is about 3 width² t."""
    steps = np.random.default_rng(seed).normal(size=(len(times), COUNT, 3))
    steps *= width * np.sqrt(np.diff(times, prepend=times[0]))[:, None, None]
    return POSITIONS + np.cumsum(steps - steps.mean(axis=1, keepdims=True), axis=0)


def write_dump(name, paths, timesteps, heading="", types=None):
    """`heading` goes before each frame, with its timestep in place of any {}."""
    columns = [np.arange(1, COUNT + 1), np.arange(COUNT) % 2 + 1 if types is None else types]
    with open(name, "w") as file:
        for positions, timestep in zip(paths, timesteps, strict=True):
            file.write(f"{heading.format(timestep)}ITEM: TIMESTEP\n{timestep}\nITEM: NUMBER OF ATOMS\n{COUNT}\n")
            file.write("ITEM: BOX BOUNDS pp pp pp\n" + 3 * f"0 {EDGE}\n" + "ITEM: ATOMS id type x y z\n")
            np.savetxt(file, np.column_stack([*columns, positions % EDGE]), "%.12g")
    return name


def squares(paths, pairs):
    return np.array([((paths[end] - paths[start]) ** 2).sum(axis=1) for start, end in pairs])


def in_blocks(offsets, length, count):
    return np.array([block * length + offset for block in range(count) for offset in offsets])
