"""What the user asks to have read, checked and in a form that another process can open too. Imports no OVITO."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ...kernels.engine.arguments import as_periodic, split_list
from ...kernels.engine.arrays import Array
from ..formats.columns import parse_columns
from ..formats.lammps_data import as_atom_style

PathLike: TypeAlias = str | os.PathLike[str]
Frames: TypeAlias = slice | range | int | str


@dataclass(frozen=True)
class Source:
    files: tuple[str, ...]  # absolute, and maybe with a `*`
    select: str = ""
    cell: tuple[tuple[float, ...], ...] | None = None  # vectors as rows
    pbc: tuple[bool, ...] | None = None
    columns: tuple[str, ...] = ()
    scale: tuple[float, ...] | None = None
    topology: str = ""
    atom_style: str = ""
    dt: float | None = None
    continuous: bool = False
    average: int = 1

    @property
    def name(self) -> str:
        return name_of(self.files)


def name_of(files: Sequence[str]) -> str:
    return files[0] + " and the other files" * (len(files) > 1)


def as_source(
    files: PathLike | Sequence[PathLike],
    select: str = "",
    box: ArrayLike | None = None,
    tilt: ArrayLike | None = None,
    pbc: ArrayLike | None = None,
    columns: str | Sequence[str | None] = (),
    scale: ArrayLike | None = None,
    topology: PathLike | None = None,
    atom_style: str = "",
    *,
    dt: float | None = None,
    continuous: bool = False,
    average: int = 1,
) -> Source:
    paths = tuple(os.path.abspath(file) for file in ([files] if isinstance(files, str | os.PathLike) else files))
    if not paths:
        raise ValueError("No file is given.")
    step, count = as_numbers("dt", 1 if dt is None else dt).ravel(), as_numbers("average", average).ravel()
    if len(step) != 1 or step[0] <= 0 or isinstance(dt, bool):
        raise ValueError(f"dt must be one number above 0, the time of one timestep, not {dt!r}.")
    if len(count) != 1 or count[0] < 1 or count[0] % 1 or isinstance(average, bool):
        raise ValueError(f"average must be a whole number of frames, at least 1, not {average!r}.")
    if continuous not in (True, False):
        raise ValueError(f"continuous must be True or False, not {continuous!r}.")
    return Source(
        paths,
        select,
        _as_cell(box, tilt),
        None if pbc is None else as_periodic(pbc),
        parse_columns(columns or ()),
        _as_scale(scale),
        os.path.abspath(topology) if topology else "",
        as_atom_style(atom_style or ""),
        None if dt is None else float(step[0]),
        bool(continuous),
        int(count[0]),
    )


def as_numbers(name: str, value: Any) -> Array:
    try:
        numbers = np.array(split_list(value) if isinstance(value, str) else value, dtype=np.float64)
    except (TypeError, ValueError):
        numbers = np.array(np.nan)
    if not np.isfinite(numbers).all():
        raise ValueError(f"{name} must be finite numbers, not {value!r}.")
    return numbers


def _as_cell(box: Any, tilt: Any) -> tuple[tuple[float, ...], ...] | None:
    if box is None:
        if tilt is not None:
            raise ValueError("A tilt needs a box.")
        return None
    given = as_numbers("box", box)
    if given.shape not in ((2,), (3,), (3, 3)):
        raise ValueError("The box must be three lengths (two for flat data), or three cell vectors as rows.")
    vectors = np.diag([*given, 0.0][:3]) if given.ndim == 1 else given
    if tilt is not None:
        tilts = as_numbers("tilt", tilt)
        if tilts.shape != (3,) or given.ndim != 1:
            raise ValueError("The tilt must be three numbers, xy, xz and yz, and the box its lengths.")
        vectors[1, 0], vectors[2, 0], vectors[2, 1] = tilts
    return tuple(map(tuple, vectors.tolist()))


def _as_scale(scale: Any) -> tuple[float, ...] | None:
    if scale is None:
        return None
    factors = as_numbers("scale", scale).ravel().tolist()
    if len(factors) not in (1, 2, 3) or min(factors) <= 0:
        raise ValueError(f"scale must be one factor above 0 for each of x, y and z, not {scale!r}.")
    return tuple([*factors, factors[0], factors[0]][:3])


def as_slice(frames: Frames) -> slice:
    """From one frame, a slice, a range, or a text such as "0:10:2"."""
    if isinstance(frames, str):
        try:
            parts = [int(part) if part.strip() else None for part in frames.split(":")]
            frames = slice(*parts) if len(parts) > 1 else int(frames)
        except (ValueError, TypeError):
            raise ValueError(f"frames: {frames!r} is neither a frame nor START:STOP:STEP.") from None
    if not isinstance(frames, slice | range):
        return slice(frames, frames + 1 or None)
    if frames.step is not None and frames.step < 1:
        raise ValueError(f"The step between frames must be at least 1, not {frames.step}.")
    return slice(frames.start, frames.stop, frames.step)
