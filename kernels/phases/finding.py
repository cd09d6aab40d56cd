"""Finds the phases of one or more frames, from a sample of their particles.

Some thousands of *probes* are spread over a frame. Those that no phase explains yet supply most of the seeds.
"""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..engine.arrays import Array
from ..engine.notes import Note, one_per_subject
from ..engine.runner import call
from ..engine.species import Species, as_species
from ..engine.tasks import Task, portion
from ..lom.crystals.cells import DEFAULT_NEIGHBORS
from ..lom.crystals.matching import Centers, Fits
from ..lom.crystals.shells import prepare_crystal
from ..space.keys import MAX_PARTICLES, NO_NEIGHBOR
from ..space.space import Space
from ..space.tree import START, STOP
from .grains import positions_of
from .naming import are_equal, prototype_phase, with_composition, with_unique_names
from .phase import MOST_SITES, SMALLEST_DOMAIN, THRESHOLD, Phase
from .rest import announce_clusters
from .scoring import (
    CLEARLY_BETTER,
    best_phases,
    bonded_neighbors,
    centers_at,
    largest_domain,
    score,
    score_all,
    smallest_domain,
    stands_out,
)
from .seeds import Finding, examine
from .translations import CLEAR_MISFIT, NO_TYPES, screen

_PROBES, _PARTICLES_PER_PROBE = 4096, 128  # so that a crystallite of a thousand has several
_MOST_PHASES = 12
_DEEP_SEEDS = 2  # which seek a long translation even where they see no short one
_FAR_PROBES, _FAR_SHIFTS = 256, 320  # for cells of up to about 80 particles
_COMPARED = 200  # particles of a grain, on which a new phase must beat the known ones
_SURE_GRAIN = 500
_WITHOUT_LATTICE = ("fcc", "hcp", "bcc", "diamond", "lonsdaleite")  # faulted crystals and nuclei are mostly these
_LAVES_STACKINGS = ("laves_c14", "laves_c15")  # a fault in either is a layer of the other


class Sample(NamedTuple):
    """One frame."""

    space: Space
    types: Any = None  # a name or number for each particle, in the order of the input
    type_names: Mapping[Any, str] | None = None  # names for such numbers


class FoundPhases(NamedTuple):
    phases: list[Phase]  # no two are equal, and their names differ; their shares are not yet known
    notes: list[Note]


def find_phases(sample: Sample, known: FoundPhases | None = None) -> Task[FoundPhases]:
    """The phases that are `known` from other frames, and then the new ones of this frame, the largest first."""
    announce_clusters()
    (space, types, type_names), known = sample, known or FoundPhases([], [])
    yield "Finding crystals"
    if not space.count:
        return known
    survey = _Survey(space, as_species(types, space.order, type_names), known.phases)
    yield from portion(survey.run(), 0.0, 0.0)
    return FoundPhases(with_unique_names(survey.phases), one_per_subject([*known.notes, *survey.notes]))


def _choose_probes(space: Space) -> Array:
    """All particles of a small frame. Else the middle ones of evenly spaced leaves, whatever the order of the input."""
    count, tree = max(_PROBES, space.count // _PARTICLES_PER_PROBE), space.tree
    if space.count <= count:
        return np.arange(space.count)
    places = ((np.arange(count) + 0.5) * (space.count / count)).astype(np.int64)
    leaves = tree.leaf[places]
    starts, stops = tree.nodes[leaves, START, None], tree.nodes[leaves, STOP, None]
    members = starts + np.arange((stops - starts).max())
    middles = tree.boxes[leaves, :3] * 0.51 + tree.boxes[leaves, 3:] * 0.49  # off center, to avoid ties
    squares = ((tree.points.T[np.minimum(members, stops - 1)] - middles[:, None]) ** 2).sum(axis=2)
    ranked = np.argsort(np.where(members < stops, squares, np.inf), axis=1, kind="stable")
    rows = np.arange(count)
    return np.unique(members[rows, ranked[rows, rows - np.searchsorted(leaves, leaves)]]).astype(np.int64)


def _are_at_surface(space: Space, centers: Centers) -> Array:
    """Whether each one's neighbors lie to one side. Such a seed sees too little of a large cell."""
    keys = np.where(centers.nearest == NO_NEIGHBOR, centers.particles[:, None], centers.nearest)
    bonds = positions_of(space, keys) - space.tree.points.T[centers.particles, None]
    return np.linalg.norm(bonds.sum(axis=1), axis=1) > 0.2 * np.linalg.norm(bonds, axis=2).sum(axis=1)


class _Survey:
    """The search of one frame. Arrays are by probe."""

    def __init__(self, space: Space, species: Species, known: list[Phase]) -> None:
        self.space, self.species, self.notes = space, species, list[Note]()
        self.phases, self.earlier = list(known), len(known)
        self.probes = _choose_probes(space)
        self.spent = np.zeros(len(self.probes), bool)  # has been a seed, or lies in a grain that was fitted
        self.lattices = list[tuple[Array, bool]]()  # the lengths of those grains, and whether their types order
        self.failures = dict[int, Finding]()
        self.put_off = list[Finding]()  # cells that may be a whole slab or a row of faults

    def run(self) -> Task[None]:
        self.centers = yield from centers_at(self.space, self.probes)
        self.values = yield from score_all(self.centers, self.species, self.phases)
        self.misfits = yield from screen(self.space, self.probes, NO_TYPES)
        self.at_surface = _are_at_surface(self.space, self.centers)
        while len(self.phases) < _MOST_PHASES and (yield from self._try_seeds(self._plain_seeds())):
            pass
        yield from self._seek_large_cells()
        for finding in self.put_off:
            if (yield from self._admit(finding)) and finding.spans_box:
                wording = (
                    "Along one direction, the cell of {name} repeats only because the box is periodic. "
                    "It may be a layer or a wire with the gap beside it, or a crystal with a fault."
                )
                self.notes.append(Note("cell-spans-box", wording, name=self.phases[-1].name))
        if len(self.species.names) > 1:
            yield from self._seek_ordering()
        if self.space.dimensions == 3:
            yield from self._try_prototypes()
        for place in reversed(range(self.earlier, len(self.phases))):
            starts = self.probes[self._best() == place + 1]
            if not (stands_out(self.values, place) or (yield from self._has_domain(self.phases, place, starts))):
                del self.phases[place], self.values[place]
        self._explain_failures()
        sizes = np.bincount(self._best(), minlength=len(self.phases) + 1)[1 + self.earlier :]
        self.phases[self.earlier :] = [self.phases[self.earlier + at] for at in np.argsort(-sizes, kind="stable")]

    def _best(self) -> Array:
        return best_phases(self.values, self.phases, len(self.probes))

    def _plain_seeds(self) -> Iterator[tuple[int, bool]]:
        """Probes, each with whether to heed only its types.

        The most promising come first. Others follow, as a large cell has no short translation. The explained ones
        supply some too, as related crystals pass for each other.
        """
        order, is_explained = np.argsort(self.misfits + 0.1 * self.at_surface, kind="stable"), self._best() > 0
        for wanted, share, count in ((False, 0.0, 8), (False, 1.0, 12), (True, 1.0, 8)):
            for turn in range(count):
                pool = order[(is_explained[order] == wanted) & ~self.spent[order]]
                if len(pool):
                    yield int(pool[int(share * (turn * 0.618034 % 1) * len(pool))]), False

    def _seek_large_cells(self) -> Task[None]:
        """A crystallite with a large cell has no short translation, and few seeds fall on it by chance."""
        left = np.flatnonzero((self._best() == 0) & ~self.spent & ~self.at_surface)
        left = left[:: 1 + len(left) // _FAR_PROBES]
        misfits = yield from screen(self.space, self.probes[left], NO_TYPES, _FAR_SHIFTS)
        for probe in left[np.argsort(misfits, kind="stable")[: min(8, np.count_nonzero(misfits < CLEAR_MISFIT))]]:
            if not self._best()[probe] and len(self.phases) < _MOST_PHASES:
                yield from self._try_seeds([(int(probe), False)])

    def _seek_ordering(self) -> Task[None]:
        """An ordered precipitate may have the very lattice of its matrix."""
        plain = [0, *(place + 1 for place, phase in enumerate(self.phases) if not phase.crystal.is_ordered)]
        chosen = np.flatnonzero(np.isin(self._best(), plain) & np.isfinite(self.misfits))
        misfits = yield from screen(self.space, self.probes[chosen], self.species.codes)
        # In an ordered crystal, heeding the types adds little to the misfit.
        pool = chosen[np.argsort(misfits, kind="stable")][np.sort(misfits) < 1.3 * np.sort(misfits)[:1] + 0.05]
        pool = pool[misfits[np.searchsorted(chosen, pool)] < 1.3 * self.misfits[pool] + 0.05]
        for _ in range(4):
            ordered = [place + 1 for place, phase in enumerate(self.phases) if phase.crystal.is_ordered]
            pool = pool[~np.isin(self._best()[pool], ordered)]
            if len(pool) and len(self.phases) < _MOST_PHASES:
                yield from self._try_seeds([(int(pool[0]), True)])
                pool = pool[1:]

    def _try_seeds(self, seeds: Iterable[tuple[int, bool]]) -> Task[bool]:
        """Go on until one gives a new phase, and say whether any did."""
        for probe, for_types in seeds:
            self.spent[probe] = True
            settled = [phase for phase in self.phases if phase.crystal.is_ordered or not for_types]
            is_inside = yield from self._is_near(probe, settled)
            if is_inside and for_types:
                continue

            def is_known(lengths: Array, for_types: bool = for_types, is_inside: bool = is_inside) -> bool:
                like = (ordered for known, ordered in self.lattices if np.allclose(lengths, known, 0.06, 0))
                return not for_types and any(is_inside or not ordered for ordered in like)

            is_deep = len(self.failures) < _DEEP_SEEDS and not is_inside
            finding = yield from call(examine, self.space, self.species, int(self.probes[probe]), is_deep, is_known)
            must_wait = finding.spans_box or finding.may_be_faults
            if len(finding.lengths):
                is_ordered = finding.phase is not None and finding.phase.crystal.is_ordered
                self.lattices.append((finding.lengths, is_ordered and not must_wait))
            if finding.phase is None:
                self.failures |= {} if is_inside else {probe: finding}
                if not len(finding.lengths):  # its nearest neighbors would fail alike
                    self.spent |= np.isin(self.probes, self.centers.nearest[probe, :12] & MAX_PARTICLES)
                continue
            if must_wait and not for_types:  # it would hide a smaller cell, since it explains the surfaces too
                self.put_off.append(finding)
                continue
            is_new = yield from self._admit(finding)
            self.spent |= np.isin(self.probes, finding.members)
            if is_new:
                return True
        return False

    def _is_near(self, probe: int, phases: list[Phase]) -> Task[bool]:
        """Whether a probe lies in one of these phases, or at its edge."""
        if not phases or (len(phases) == len(self.phases) and self._best()[probe]):
            return bool(phases)
        around = yield from centers_at(self.space, np.unique(self.centers.nearest[probe] & MAX_PARTICLES))
        values = yield from score_all(around, self.species, phases)
        return bool((np.max(values, axis=0) > THRESHOLD).mean() > 0.1)

    def _admit(self, finding: Finding) -> Task[bool]:
        """Add a phase if it is new, and explains its grain better than the known ones do."""
        phase, members, may_be_faults = finding.phase, finding.members, finding.may_be_faults
        assert phase
        for place, known in enumerate(self.phases):
            if are_equal(phase, known):
                if phase.fitted_particles > 1.5 * known.fitted_particles:
                    self.phases[place] = phase
                    self.values[place] = (yield from score(self.centers, self.species, phase)).values
                return False
        try:
            prepare_crystal(phase.pearson, phase.reference, DEFAULT_NEIGHBORS)
        except ValueError as error:
            wording = "A cell was found, but particles cannot be scored against it. {cause}"
            self.notes.append(
                Note("unusable-cell", wording, cause=str(error).partition(", perhaps")[0].rstrip(".") + ".")
            )
            return False
        grain = yield from centers_at(self.space, np.sort(members[:_COMPARED]))
        rivals = [known for known in self.phases if known.crystal.is_ordered or not phase.crystal.is_ordered]
        is_doubtful = not phase.prototype and len(members) < min(_SURE_GRAIN, self.space.count / 2)
        if (is_doubtful or may_be_faults) and not (phase.is_flat or phase.crystal.is_ordered):
            rivals += map(prototype_phase, _WITHOUT_LATTICE)  # it may be a distorted or faulted piece of these
        *theirs, own = yield from score_all(grain, self.species, [*rivals, phase])
        best = np.max([np.full(len(own), 0.5), *theirs], axis=0)
        # A cell without a name may be a known crystal with a defect, and a larger cell always fits a little better.
        margin = 0.0 if phase.prototype else 0.02 + 0.3 * (1 - np.median(best))
        margin = 1.0 if may_be_faults or finding.spans_box else margin
        if np.mean((own > THRESHOLD) & ((own > best + margin) | (best <= THRESHOLD))) < (0.5 if theirs else 0.1):
            return False
        self.phases.append(phase)
        self.values.append((yield from score(self.centers, self.species, phase)).values)
        return True

    def _try_prototypes(self) -> Task[None]:
        """Add prototypes for which no lattice was seen, where the known phases fit badly or not at all.

        The one that fits best goes first, as the others may pass for it.
        """
        weak = np.flatnonzero((self._highest() < 1 - CLEARLY_BETTER) & ~self.at_surface)
        centers = self.centers._replace(particles=self.probes[weak], nearest=self.centers.nearest[weak])
        tried = list[tuple[Phase, Fits]]()
        is_laves = any(known.prototype.startswith("laves") for known in self.phases)
        for name in (*_WITHOUT_LATTICE, *(_LAVES_STACKINGS if is_laves else ())) if len(weak) else ():
            if all(known.prototype != name for known in self.phases):
                tried.append((prototype_phase(name), (yield from score(centers, self.species, prototype_phase(name)))))
        tried.sort(key=lambda pair: -np.maximum(pair[1].values - THRESHOLD, 0).sum())
        for needs_domain in (True, False):
            for phase, fits in tried:
                values, highest = np.zeros(len(self.probes)), self._highest()[weak]
                values[weak] = fits.values
                passed = fits.values > np.where(highest > THRESHOLD, highest + CLEARLY_BETTER, THRESHOLD)
                starts, place = centers.particles[passed], len(self.phases)
                if needs_domain and not (yield from self._has_domain([*self.phases, phase], place, starts)):
                    continue
                if needs_domain or stands_out([*self.values, values], place):
                    yield from self._add_prototype(phase, float(np.median(fits.spacings[passed])), starts)

    def _add_prototype(self, phase: Phase, spacing: float, members: Array) -> Task[None]:
        crystal = replace(phase.crystal, positions=spacing * phase.crystal.positions, cell=spacing * phase.crystal.cell)
        phase = with_composition(replace(phase, crystal=crystal), self.species.codes[members], self.species.names)
        self.phases.append(phase)
        self.values.append((yield from score(self.centers, self.species, phase)).values)

    def _highest(self) -> Array:
        return np.max([np.zeros(len(self.probes)), *self.values], axis=0)

    def _has_domain(self, phases: list[Phase], place: int, starts: Array) -> Task[bool]:
        """Whether the particles of one of these phases form a large domain at any of the starts."""
        reach, needed = bonded_neighbors(phases[place]), smallest_domain(self.space)
        front = seen = starts[:: max(1, len(starts) // 32)]
        members, bonds = front[:0], np.zeros((0, reach), np.int64)
        while len(front):
            centers = yield from centers_at(self.space, front)
            values = yield from score_all(centers, self.species, phases)
            inside = best_phases(values, phases, len(front)) == place + 1
            members, bonds = np.append(members, front[inside]), np.vstack([bonds, centers.nearest[inside, :reach]])
            if len(members) >= needed and (yield from largest_domain(members, bonds)) >= needed:
                return True
            front = np.setdiff1d(centers.nearest[inside, :reach] & MAX_PARTICLES, seen)
            seen = np.append(seen, front)
        return False

    def _explain_failures(self) -> None:
        best = self._best()
        failures = [finding for probe, finding in self.failures.items() if not best[probe]]
        if oversize := max((finding.oversize for finding in failures), default=0):
            wording = (
                "Some particles repeat with a cell of {count}, which is past the limit of {limit}. "
                "They count as Other. Select one type, such as the heaviest, to identify its part of the crystal."
            )
            self.notes.append(Note("large-cell", wording, count=oversize, limit=MOST_SITES))
        elif (
            0 < (copies := max((finding.copies for finding in failures), default=0)) < 0.7 * self.space.count
            and not self.phases
        ):
            wording = (
                "The particles repeat about every {count}, as copies of a snapshot do. "
                "Such a cell counts as a crystal only if it has some symmetry, and at most {limit} particles."
            )
            self.notes.append(Note("exact-copies", wording, count=copies, limit=MOST_SITES))
        if len(self.phases) >= _MOST_PHASES:
            wording = "The search ended at {limit} crystals, and there may be more. Select a part of the sample."
            self.notes.append(Note("many-phases", wording, limit=_MOST_PHASES))
        if not self.phases and self.space.count < 2 * SMALLEST_DOMAIN:
            wording = (
                "{count} particles are too few to tell whether they form a crystal. "
                "Give some hundreds, or an ideal cell with periodic boundaries."
            )
            self.notes.append(Note("too-few-particles", wording, count=self.space.count))
