"""Render one of each of the 41 clusters, as found in the samples. Writes gallery.png."""

import itertools
from pathlib import Path

import numpy as np
from ovito.data import DataCollection
from ovito.io import import_file
from ovito.pipeline import Pipeline, StaticSource
from ovito.qt_compat import QtCore
from ovito.vis import TachyonRenderer, TextLabelOverlay, Viewport

from ovito_structure_plugins import CLUSTER_NAMES, classify_clusters, find_neighbors

SAMPLES = Path(__file__).resolve().parent.parent / "sample_data"
COLUMNS, ROWS, PITCH = 7, 6, 3.9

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

viewport = Viewport(
    type=Viewport.Type.Top, fov=ROWS * PITCH / 2, camera_pos=(COLUMNS * PITCH / 2, -ROWS * PITCH / 2, 9)
)
all_points, all_bonds = np.zeros((0, 3)), np.zeros((0, 2), int)
tilt = np.linalg.qr([[1, 0.1, 0.3], [-0.1, 1, 0.4], [0, 0, 1]])[0]
for place, name in enumerate(CLUSTER_NAMES):
    _, points, bonds = best[name]
    row, column = divmod(place, COLUMNS)
    points = points @ np.linalg.svd(points)[2].T @ tilt + PITCH * np.array([column + 0.5, -row - 0.55, 0])
    all_points, all_bonds = np.vstack([all_points, points]), np.vstack([all_bonds, bonds + len(all_points)])
    corner = QtCore.Qt.AlignmentFlag.AlignLeft | QtCore.Qt.AlignmentFlag.AlignTop
    label = TextLabelOverlay(text=name, alignment=corner, font_size=0.017, text_color=(0, 0, 0))
    label.offset_x, label.offset_y = column / COLUMNS, -row / ROWS
    viewport.overlays.append(label)

gallery = DataCollection()
particles = gallery.create_particles(vis_params={"radius": 0.2})
particles.create_property("Position", data=all_points)
particles.create_property("Color", data=np.tile([0.15, 0.55, 0.8], (len(all_points), 1)))
particles.create_bonds(vis_params={"width": 0.09}).create_property("Topology", data=all_bonds)
particles.bonds_.create_property("Color", data=np.tile([0.75, 0.75, 0.75], (len(all_bonds), 1)))
Pipeline(source=StaticSource(data=gallery)).add_to_scene()
viewport.render_image(filename="gallery.png", size=(160 * COLUMNS, 160 * ROWS), renderer=TachyonRenderer(shadows=False))
print(f"Wrote gallery.png with {len(best)} clusters")
