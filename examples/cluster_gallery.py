"""Render one of each of the 41 clusters, as found in the samples, and each motif. Writes gallery.png and motifs.png."""

import itertools
from pathlib import Path
from typing import NamedTuple

import numpy as np
from ovito.data import DataCollection
from ovito.io import import_file
from ovito.pipeline import Pipeline, StaticSource
from ovito.qt_compat import QtCore
from ovito.vis import TachyonRenderer, TextLabelOverlay, Viewport

from ovito_structure_plugins import CLUSTER_NAMES, MOTIF_BONDS, classify_clusters, find_neighbors

SAMPLES = Path(__file__).resolve().parent.parent / "sample_data"
WIDTH, HEIGHT, REACH = 3.5, 4.0, 1.35  # of a cell of the sheet, and of a shape from its middle
BOND = 1.35  # its length, unless the shape would then reach too far
ROLES = {"center": (0.8, 0.15, 0.1), "spindle": (1, 0.75, 0.1), "ring": (0.15, 0.5, 0.85), "added": (0.8, 0.8, 0.8)}
CENTERED = "9B 9K 10B 10K 10W 11A 11B 11C 11W 12A 12B 12K 13A 13B FCC HCP BCC_9".split()

# The basic clusters whose rings and spindles are colored: how many, and of which kinds.
PARTS = {name: (1, name) for name in CLUSTER_NAMES[:9]} | {
    name: parts
    for parts, names in {
        (2, "sp3c"): "6Z 7K 11F 12E 13K",
        (3, "sp3c"): "7T_a 7T_s 8K HCP",
        (3, "sp3b"): "FCC",
        (1, "sp4c"): "6A",
        (2, "sp4b"): "10A",
        (3, "sp4b"): "9A",
        (2, "sp4c"): "9K 10K 11A 12K",
        (2, "sp4b sp4c"): "BCC_9",
        (2, "sp5b sp5c"): "8A",
        (6, "sp5b"): "10W",
        (1, "sp5c"): "8B",
        (2, "sp5c"): "9B 11B 11C 12A 13A 13B",
        (3, "sp5c"): "10B 11E 11W",
        (4, "sp5c"): "12D",
        (6, "sp5c"): "12B",
    }.items()
    for name in names.split()
}


class Shape(NamedTuple):
    points: np.ndarray
    bonds: np.ndarray
    roles: list[str]
    in_ring: list[bool]  # for each bond


def most_regular_clusters() -> dict[str, Shape]:
    best: dict[str, tuple] = {}
    for sample, fc in itertools.product(
        ("kob_andersen", "kob_andersen_triclinic", "wahnstrom", "lj_liquid", "morse_gel"), (0.82, 0.9, 1.0)
    ):
        data = import_file(str(SAMPLES / f"{sample}.xyz")).compute()
        positions, cell = np.array(data.particles.positions), np.array(data.cell)[:, :3].T
        bonded = np.zeros((len(positions),) * 2, dtype=bool)
        bonded[tuple(find_neighbors(positions, cell, neighbors="modified_voronoi", fc=fc).pairs.T)] = True
        members = classify_clusters(positions, cell, fc=fc, members=True).members
        for name, rows in members.items():
            for row in rows[:40]:
                points = positions[row] - positions[row[0]]
                points -= np.rint(points @ np.linalg.inv(cell)) @ cell
                bonds = np.argwhere(bonded[np.ix_(row, row)])
                lengths = np.linalg.norm(points[bonds[:, 0]] - points[bonds[:, 1]], axis=1)
                if name not in best or lengths.std() < best[name][0]:
                    best[name] = (lengths.std(), points / lengths.mean(), bonds, row, members)
    return {name: with_roles(name, *best[name][1:]) for name in CLUSTER_NAMES}


def with_roles(name: str, points: np.ndarray, bonds: np.ndarray, row: np.ndarray, members: dict) -> Shape:
    count, kinds = PARTS[name]
    candidates = []
    for kind in kinds.split():
        size, inside = int(kind[2]), np.isin(members[kind], row)
        # Of a BCC_9's two sp4c, only the common spindle is a member.
        fits = inside[:, :size].all(axis=1) & (inside[:, size:].any(axis=1) if name == "BCC_9" else inside.all(axis=1))
        candidates += [(set(basic[:size]), set(basic[size:]) & set(row)) for basic in members[kind][fits]]

    if name in CENTERED:  # the center is the common spindle, but in the two crystals it lies on every ring
        candidates = [part for part in candidates if row[0] in part[name not in ("FCC", "HCP")]]

    def covered(parts: tuple) -> tuple[int, int]:
        rings, spindles = (set().union(*sets) for sets in zip(*parts, strict=True))
        return len(rings | spindles), -len(spindles)

    rings, spindles = zip(*max(itertools.combinations(candidates, count), key=covered), strict=True)
    role_of = dict.fromkeys(set().union(*rings), "ring") | dict.fromkeys(set().union(*spindles), "spindle")
    role_of |= {row[0]: "center"} if name in CENTERED else {}
    in_ring = [any(set(row[bond]) <= ring for ring in rings) for bond in bonds]
    return Shape(points, bonds, [role_of.get(particle, "added") for particle in row], in_ring)


def relaxed(bonded: np.ndarray, points: np.ndarray) -> tuple[float, np.ndarray]:
    """Bonds pull toward a length of 1, and all other pairs push apart."""
    for _ in range(1500):
        vectors = points[:, None] - points
        lengths = np.linalg.norm(vectors, axis=2) + np.eye(len(points))
        forces = np.where(bonded, 1 - lengths, 0.5 * (1.63 - lengths).clip(0) + 0.01 / lengths**2)
        points = points + 0.1 * (forces[:, :, None] * vectors / lengths[:, :, None]).sum(axis=1)
    return np.where(bonded, (1 - lengths) ** 2, (1.63 - lengths).clip(0) ** 2).sum(), points


def laid_out(name: str) -> Shape:
    """No sample holds every motif, so these are built from their bonds alone."""
    random = np.random.default_rng(0)
    bonds = np.array([bond.split("-") for bond in MOTIF_BONDS[name].split()], int)
    bonded = np.zeros((bonds.max() + 1,) * 2, bool)
    bonded[tuple(bonds.T)] = bonded[tuple(bonds.T[::-1])] = True
    # The slowest modes of the bond network are a good first guess.
    modes = np.linalg.eigh(np.diag(bonded.sum(axis=1)) - bonded)[1][:, 1:4] * len(bonded) ** 0.5
    tries = [relaxed(bonded, modes + random.normal(0, 0.1 * k, modes.shape)) for k in range(1, 6)]
    is_center = bonded.sum(axis=1) == len(bonded) - 1
    is_center &= is_center.sum() == 1
    roles = ["center" if flag else "ring" for flag in is_center]
    return Shape(min(tries, key=lambda attempt: attempt[0])[1], bonds, roles, [False] * len(bonds))


def turned_to_show_all(points: np.ndarray) -> tuple[np.ndarray, float]:
    """The view in which the two particles that seem closest are farthest apart, and that distance."""
    views = np.random.default_rng(0).normal(size=(4000, 3))
    views /= np.linalg.norm(views, axis=1, keepdims=True)
    gaps = np.array([a - b for a, b in itertools.combinations(points, 2)])
    least = np.sqrt(((gaps**2).sum(axis=1) - (views @ gaps.T) ** 2).min(axis=1).clip(0))
    view = views[least.argmax()]
    right = np.linalg.svd(gaps - np.outer(gaps @ view, view), full_matrices=False)[2][0]
    points = points @ np.array([right, np.cross(view, right), view]).T
    points -= (points.min(axis=0) + points.max(axis=0)) / 2
    scale = min(BOND, REACH / np.abs(points[:, :2]).max())
    return scale * points, scale * least.max()


def render_sheet(shapes: dict[str, Shape], filename: str, columns: int, key: dict[str, str]) -> None:
    """The cell after the last shape explains the colors: `key` gives the text for each role."""
    rows = len(shapes) // columns + 1
    width, height = columns * WIDTH, rows * HEIGHT
    viewport = Viewport(type=Viewport.Type.Top, fov=height / 2, camera_pos=(width / 2, -height / 2, 9))
    spheres, bonds = [], []

    def write(text: str, x: float, y: float, centered: bool) -> None:
        flags = QtCore.Qt.AlignmentFlag
        alignment = (flags.AlignHCenter if centered else flags.AlignLeft) | flags.AlignVCenter
        label = TextLabelOverlay(text=text, alignment=alignment, font_size=0.36 / height, text_color=(0, 0, 0))
        label.offset_x, label.offset_y = x / width - 0.5 * centered, y / height + 0.5
        viewport.overlays.append(label)

    def middle_of(place: int) -> np.ndarray:
        return np.array([(place % columns + 0.5) * WIDTH, -(place // columns + 0.45) * HEIGHT, 0])

    for place, (name, shape) in enumerate(shapes.items()):
        (points, least), middle = turned_to_show_all(shape.points), middle_of(place)
        radius = min(0.2, 0.48 * least)  # so no particle covers any part of another
        for pair, in_ring in zip(shape.bonds + len(spheres), shape.in_ring, strict=True):
            bonds.append((pair, (0.45, 0.72, 1.0) if in_ring else (0.62, 0.62, 0.62), 0.07 if in_ring else 0.035))
        spheres += [(point + middle, ROLES[role], radius) for point, role in zip(points, shape.roles, strict=True)]
        write(name, middle[0], middle[1] - REACH - 0.45, centered=True)
    for line, (role, text) in enumerate(key.items()):
        point = middle_of(len(shapes)) + (-0.9, 0.6 * ((len(key) - 1) / 2 - line), 0)
        spheres.append((point, ROLES[role], 0.19))
        write(text, point[0] + 0.3, point[1], centered=False)

    sheet = DataCollection()
    particles = sheet.create_particles()
    for name, values in zip(("Position", "Color", "Radius"), zip(*spheres, strict=True), strict=True):
        particles.create_property(name, data=np.array(values))
    particles.create_bonds()
    for name, values in zip(("Topology", "Color", "Width"), zip(*bonds, strict=True), strict=True):
        particles.bonds_.create_property(name, data=np.array(values))
    pipeline = Pipeline(source=StaticSource(data=sheet))
    pipeline.add_to_scene()
    size = round(60 * width), round(60 * height)
    renderer = TachyonRenderer(shadows=False, ambient_occlusion=False, direct_light_intensity=1.1)
    viewport.render_image(filename=filename, size=size, renderer=renderer)
    pipeline.remove_from_scene()


clusters = most_regular_clusters()
render_sheet(clusters, "gallery.png", 7, {role: role for role in ROLES})
render_sheet({name: laid_out(name) for name in MOTIF_BONDS}, "motifs.png", 6, {"center": "center", "ring": "others"})
print(f"Wrote gallery.png with {len(clusters)} clusters, and motifs.png with {len(MOTIF_BONDS)} motifs")
