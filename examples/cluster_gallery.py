"""Render one of each of the 41 clusters, as found in the samples, and each motif. Writes gallery.png and motifs.png."""

import itertools
from pathlib import Path

import numpy as np
from ovito.data import DataCollection
from ovito.io import import_file
from ovito.pipeline import Pipeline, StaticSource
from ovito.qt_compat import QtCore
from ovito.vis import TachyonRenderer, TextLabelOverlay, Viewport

from ovito_structure_plugins import CLUSTER_NAMES, MOTIF_BONDS, classify_clusters, find_neighbors

SAMPLES = Path(__file__).resolve().parent.parent / "sample_data"
PITCH = 3.9

# By name: the spread of the bond lengths, the positions and the bonds.
best = {}
for sample, fc in itertools.product(
    ("kob_andersen", "kob_andersen_triclinic", "wahnstrom", "lj_liquid", "morse_gel"), (0.82, 0.9, 1.0)
):
    data = import_file(str(SAMPLES / f"{sample}.xyz")).compute()
    positions, cell = np.array(data.particles.positions), np.array(data.cell)[:, :3].T
    bonded = np.zeros((len(positions),) * 2, dtype=bool)
    bonded[tuple(find_neighbors(positions, cell, neighbors="modified_voronoi", fc=fc).pairs.T)] = True
    for name, rows in classify_clusters(positions, cell, fc=fc, members=True).members.items():
        for row in rows[:40]:
            points = positions[row] - positions[row[0]]
            points -= np.rint(points @ np.linalg.inv(cell)) @ cell
            bonds = np.argwhere(bonded[np.ix_(row, row)])
            lengths = np.linalg.norm(points[bonds[:, 0]] - points[bonds[:, 1]], axis=1)
            if name not in best or lengths.std() < best[name][0]:
                best[name] = (lengths.std(), (points - points.mean(axis=0)) / lengths.mean(), bonds)


def render_sheet(shapes, filename, columns):
    """Each shape is its positions and its bonds."""
    rows = -(-len(shapes) // columns)
    viewport = Viewport(
        type=Viewport.Type.Top, fov=rows * PITCH / 2, camera_pos=(columns * PITCH / 2, -rows * PITCH / 2, 9)
    )
    all_points, all_bonds = np.zeros((0, 3)), np.zeros((0, 2), int)
    tilt = np.linalg.qr([[1, 0.1, 0.3], [-0.1, 1, 0.4], [0, 0, 1]])[0]
    for place, (name, (points, bonds)) in enumerate(shapes.items()):
        row, column = divmod(place, columns)
        points = points @ np.linalg.svd(points)[2].T @ tilt + PITCH * np.array([column + 0.5, -row - 0.55, 0])
        all_points, all_bonds = np.vstack([all_points, points]), np.vstack([all_bonds, bonds + len(all_points)])
        corner = QtCore.Qt.AlignmentFlag.AlignLeft | QtCore.Qt.AlignmentFlag.AlignTop
        label = TextLabelOverlay(text=name, alignment=corner, font_size=0.102 / rows, text_color=(0, 0, 0))
        label.offset_x, label.offset_y = column / columns, -row / rows
        viewport.overlays.append(label)

    sheet = DataCollection()
    particles = sheet.create_particles(vis_params={"radius": 0.2})
    particles.create_property("Position", data=all_points)
    particles.create_property("Color", data=np.tile([0.15, 0.55, 0.8], (len(all_points), 1)))
    particles.create_bonds(vis_params={"width": 0.09}).create_property("Topology", data=all_bonds)
    particles.bonds_.create_property("Color", data=np.tile([0.75, 0.75, 0.75], (len(all_bonds), 1)))
    pipeline = Pipeline(source=StaticSource(data=sheet))
    pipeline.add_to_scene()
    viewport.render_image(filename=filename, size=(160 * columns, 160 * rows), renderer=TachyonRenderer(shadows=False))
    pipeline.remove_from_scene()


def relaxed(bonded, points):
    """Bonds pull toward a length of 1, and all other pairs push apart."""
    for _ in range(1500):
        vectors = points[:, None] - points
        lengths = np.linalg.norm(vectors, axis=2) + np.eye(len(points))
        forces = np.where(bonded, 1 - lengths, 0.5 * (1.63 - lengths).clip(0) + 0.01 / lengths**2)
        points = points + 0.1 * (forces[:, :, None] * vectors / lengths[:, :, None]).sum(axis=1)
    return np.where(bonded, (1 - lengths) ** 2, (1.63 - lengths).clip(0) ** 2).sum(), points


def laid_out(name):
    """No sample holds every motif, so these are built from their bonds alone."""
    random = np.random.default_rng(0)
    bonds = np.array([bond.split("-") for bond in MOTIF_BONDS[name].split()], int)
    bonded = np.zeros((bonds.max() + 1,) * 2, bool)
    bonded[tuple(bonds.T)] = bonded[tuple(bonds.T[::-1])] = True
    # The slowest modes of the bond network are a good first guess.
    modes = np.linalg.eigh(np.diag(bonded.sum(axis=1)) - bonded)[1][:, 1:4] * len(bonded) ** 0.5
    tries = [relaxed(bonded, modes + random.normal(0, 0.1 * k, modes.shape)) for k in range(1, 6)]
    points = min(tries, key=lambda attempt: attempt[0])[1]
    points -= points.mean(axis=0)
    return points / max(1, np.linalg.norm(points, axis=1).max() / 1.3), bonds


render_sheet({name: best[name][1:] for name in CLUSTER_NAMES}, "gallery.png", columns=7)
render_sheet({name: laid_out(name) for name in MOTIF_BONDS}, "motifs.png", columns=6)
print(f"Wrote gallery.png with {len(best)} clusters, and motifs.png with {len(MOTIF_BONDS)} motifs")
