"""The local order metric against a whole crystal, slowly and from its definition. It knows no kinds or symmetry."""

import itertools

import numpy as np
from scipy.optimize import linear_sum_assignment


def surroundings(positions, cell, index, count):
    """The vectors to the nearest neighbors of one particle."""
    heights = 1 / np.linalg.norm(np.linalg.inv(cell), axis=0)
    radius = 2 * (count * abs(np.linalg.det(cell)) / len(positions) / 4) ** (1 / 3)
    steps = itertools.product(*(range(-n, n + 1) for n in np.ceil(radius / heights).astype(int)))
    near = (((positions - positions[index]) @ np.linalg.inv(cell) + 0.5) % 1 - 0.5) @ cell
    vectors = ((np.array(list(steps)) @ cell)[:, None] + near).reshape(-1, 3)
    return vectors[np.argsort(np.linalg.norm(vectors, axis=1))[1 : count + 1]]


def shells_of(positions, cell, neighbors):
    """Of each particle of the cell, in units of d."""
    size = neighbors + neighbors // 2
    around = np.array([surroundings(positions, cell, index, size + 50) for index in range(len(positions))])
    around /= np.linalg.norm(around[:, 0], axis=1).mean()
    radii = np.linalg.norm(around, axis=2)
    return [points[lengths <= lengths[size - 1] + 0.01] for points, lengths in zip(around, radii, strict=True)]


def fitted(pattern, paired, targets):
    """The pattern, moved so that its points `paired` are nearest to `targets`. It may be mirrored."""
    left, _, right = np.linalg.svd((paired - paired.mean(axis=0)).T @ (targets - targets.mean(axis=0)))
    return (pattern - paired.mean(axis=0)) @ left @ right + targets.mean(axis=0)


def climbed(pattern, placed, shell):
    """The mean squared distance at which pairing and fitting in turn come to rest. Row 0 is the particle."""
    before = np.inf
    while True:
        partners = linear_sum_assignment(((placed[1:, None] - shell) ** 2).sum(axis=2))[1]
        targets = np.vstack([np.zeros(3), shell[partners]])
        placed = fitted(pattern, pattern, targets)
        misfit = ((placed - targets) ** 2).sum(axis=1).mean()
        if misfit > before - 1e-12:
            return misfit
        before = misfit


def axes_of(one, other):
    along, normal = one + other, np.cross(one, other)
    axes = np.stack([along, normal, np.cross(along, normal)], axis=-2)
    return axes / np.linalg.norm(axes, axis=-1, keepdims=True)


def score(vectors, shells, sigma=0.25):
    """S of a particle with these vectors to its M nearest neighbors."""
    units = vectors / np.linalg.norm(vectors, axis=1, keepdims=True)
    anchors = [[a, b] for b in range(len(units)) for a in range(b) if abs(units[a] @ units[b]) < 0.8][:24:3]
    least = np.inf
    for shell in shells:
        radii = np.linalg.norm(shell, axis=1)
        scaled = vectors * radii[: len(vectors)].mean() / np.linalg.norm(vectors, axis=1).mean()
        pattern, poses = np.vstack([np.zeros(3), scaled]), []
        sines = np.linalg.norm(np.cross(shell[:, None], shell), axis=2) / np.outer(radii, radii)
        for a, b in scaled[anchors]:
            chords = np.abs(np.linalg.norm(shell[:, None] - shell, axis=2) - np.linalg.norm(a - b))
            first, second = (np.abs(radii - np.linalg.norm(vector)) < 0.3 for vector in (a, b))
            i, j = np.nonzero(first[:, None] & second & (chords < 0.3) & (sines > 0.1))
            poses += [pattern @ axes_of(a, b).T * [1, hand, 1] @ axes_of(shell[i], shell[j]) for hand in (1, -1)]
        poses = np.concatenate(poses)
        gaps = (poses[:, 1:] ** 2).sum(axis=2) + (radii**2 - 2 * poses[:, 1:] @ shell.T).min(axis=2)
        least = min([least, *(climbed(pattern, poses[k], shell) for k in np.argsort(gaps.sum(axis=1))[:12])])
    return np.exp(-least / (2 * sigma**2))
