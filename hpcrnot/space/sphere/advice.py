"""The sphere's `SpaceAdvice`, which describes the members."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace

import numpy as np

from hpcrnot.arrays import ComplexArray, RealArray
from hpcrnot.job.offers import Changes
from hpcrnot.model.doubts import TOLERANCE
from hpcrnot.model.series import Dataset
from hpcrnot.space.advice import FINER_GRID, LARGER_BOX, STRAYED, Demands, SpaceAdvice, Trap
from hpcrnot.space.mesh import GROWTH, Mesh
from hpcrnot.space.outgoing import OutgoingErrors, RadialMotion, has_lost_atom, relative_error
from hpcrnot.space.sphere.ion import Ion, estimate_level, screened
from hpcrnot.space.sphere.potentials import central_potential, find_jumps
from hpcrnot.space.sphere.reductions import PARTIAL_WAVES
from hpcrnot.space.sphere.sphere import Sphere

MORE_WAVES, MORE_MULTIPOLES = 1.3, 2  # in a check of convergence
LEVEL_SHIFT = 1e-5  # hartree, or that share of a deeper level
SIDEWAYS_TAIL = 2.5  # times the width of the sideways momenta
HARMONIC_WAVES = 1.5  # times those of a yield, since rescattered electrons are fast and far out
SUM_RULE = 0.01  # the share of it that may be lost
# The highest wave's gain over the ionised part, where electrons return. At 0.008, harmonics of 800 nm light were off by
# a third.
CROWDED = 0.001
RETURNS_FROM = 1.0  # bohr; with a smaller quiver radius, what befalls a freed electron does not act back on the atom
FREE_BEYOND = 10.0  # bohr
SMALLEST_YIELD = 1e-6  # the steps' drift of the norm may pass for less
_WIDEST_JUMP = 0.4  # bohr; the usual spacing resolves a wider one
_OCCUPIED = 0.01  # electrons; a wave with fewer holds only the initial state's correlation


class SphereAdvice(SpaceAdvice):
    space: Sphere
    resolution_keys, edge, fate = "grid.spacing or grid.max_l", "wall", "bounce off the wall"

    def demand_warnings(self, demands: Demands) -> Iterator[str]:
        yield from super().demand_warnings(demands)
        if (max_l := self.job.grid.max_l) < (needed := _highest_wave(demands, self.space.free_reach)):
            yield f"The field drives electrons up to about l = {needed}, and grid.max_l is {max_l}. Raise it."

    def highest_wave(self, demands: Demands) -> int:
        return _highest_wave(demands, self.space.free_reach)

    def outer_wave(self, level: int) -> int:
        ion = Ion(self.space.mesh, self.space.ion.potential, level + 1)
        return max(estimate_level(ion, self.job.atom.sign, one).wave for one in range(level + 1))

    def wall_presses(self) -> bool:
        if self.absorbs or has_lost_atom(self.job):
            return False
        return bool(self._outer_shares()[self.space.outskirts].sum() > STRAYED)

    def is_walled_in(self) -> bool:
        if self.absorbs or has_lost_atom(self.job) or not self.job.is_given("grid.radius"):
            return False
        return bool(np.sum(self.space.ion.lowest_levels(0, 1)[1][0, self.space.outskirts] ** 2) > STRAYED)

    def changes_for(self, free_reach: float, demands: Demands | None = None) -> Changes:
        needed = _highest_wave(demands, free_reach) if demands else 0
        return {**super().changes_for(free_reach), **({"grid.max_l": needed} if needed > self.job.grid.max_l else {})}

    def changes_for_jumps(self) -> Changes:
        if not (found := find_jumps(self.job, _WIDEST_JUMP)):
            return {}
        length = min(2 * min(width for _, width in found), self.space.mesh.first_element)
        digits = 1 - math.floor(math.log10(length))
        radii = sorted(round(radius, digits) for radius, _ in found)
        return {"grid.jumps": radii, "grid.first_element": round(length, digits)}

    def run_warnings(self, datasets: Mapping[str, Dataset], demands: Demands) -> Iterator[str]:
        yield from super().run_warnings(datasets, demands)
        if len(waves := datasets[PARTIAL_WAVES].values):
            yield from _crowding_warnings(self.space.mesh, waves, datasets[self.space.density_name].values, demands)

    def resolution_warnings(self, is_lit: bool, frame: Mapping[str, RealArray] | None = None) -> Iterator[str]:
        if not has_lost_atom(self.job):
            yield from self._level_warnings()
        if is_lit:
            yield from self._sum_rule_warnings(frame)

    def _level_warnings(self) -> Iterator[str]:
        """Compares two energies on the job's mesh with those on a finer one."""
        job, mesh = self.job, self.space.mesh
        finer = replace(mesh, spacing=mesh.spacing / GROWTH, first_element=mesh.edges[1] / GROWTH)
        ions = self.space.ion, Ion(finer, central_potential(job, finer.r)[0], self.space.waves)
        found = ((ion.ground_energy, estimate_level(ion, job.atom.sign, job.initial.level).energy) for ion in ions)
        keys = "grid.spacing or grid.first_element" if job.is_given("grid.first_element") else "grid.spacing"
        for name, coarse, fine in zip(("the ion's ground state", "the initial level"), *found, strict=True):
            if (shift := abs(fine - coarse)) > LEVEL_SHIFT * max(abs(coarse), 1):
                cure = f"Lower {keys}, or smooth the potential: soften a singularity, or give a table more digits."
                if not mesh.jumps and (changes := self.changes_for_jumps()):
                    cure = f"Lower {keys}, or set {' and '.join(f'{key} = {value}' for key, value in changes.items())}."
                yield (
                    f"The grid does not resolve the potential: a finer one moves {name} by {shift:.1e} hartree. {cure}"
                )
                return

    def _sum_rule_warnings(self, frame: Mapping[str, RealArray] | None) -> Iterator[str]:
        """Each electron in the highest wave lacks the oscillator strength (l + 1)²/(2l + 1) to the next."""
        max_l = self.job.grid.max_l
        if frame is None:
            outer = estimate_level(self.space.ion, self.job.atom.sign, self.job.initial.level).wave
            electrons = float(outer == max_l) + (max_l == 0)
        else:
            electrons = 2 * frame[PARTIAL_WAVES][-1] / frame[PARTIAL_WAVES].sum()
        if (lost := electrons * (max_l + 1) ** 2 / (2 * max_l + 1)) > 2 * SUM_RULE:
            yield (
                f"The initial state has {electrons:.2g} electrons in the highest partial wave, l = {max_l}, which "
                f"light cannot raise. So the oscillator strengths add up to {2 - lost:.2g} and not to 2, and spectra "
                "and yields are wrong at all frequencies. Raise grid.max_l."
            )

    def electron_warnings(self) -> Iterator[str]:
        max_m, levels = self.job.grid.max_m, self.job.photoelectrons.levels
        if max_m is None or not levels:
            return
        if (highest := self.space.operators.radial.ordered_levels(levels)[1].subshell_waves.max()) > max_m:
            yield (
                f"photoelectrons.levels asks for a level of the ion with l = {highest}, whose yield lacks the |m| "
                f"beyond grid.max_m = {max_m}. Raise that."
            )

    def outgoing_errors(self, energies: ComplexArray) -> OutgoingErrors | None:
        sphere, mesh = self.space, self.space.mesh
        felt: Callable[[RealArray], RealArray] = np.zeros_like
        if not has_lost_atom(self.job):
            if not math.isfinite(far := sphere.asymptotes.threshold(0.0)) or self.wall_presses():
                return None
            core = screened(sphere.ion).potential - sphere.ion.potential

            def felt(r: RealArray) -> RealArray:
                return central_potential(self.job, r)[0] + 1 / np.interp(r, mesh.r, 1 / core) - far

        motion, shrunk = RadialMotion(felt, 1, mesh.radius, self.job.absorber).shortened()
        energies = energies.real + 1j * shrunk * energies.imag
        true = motion.open_response(fine := motion.fine_mesh(mesh, energies), energies)
        of_mesh, of_absorber = motion.open_response(mesh, energies), motion.boxed_response(fine, energies)
        return OutgoingErrors(relative_error(of_mesh, true), relative_error(of_absorber, true), -true.imag)

    def trap(self) -> Trap:
        r, slopes, shares = self.space.mesh.r, self.space.potential[1], self._outer_shares()
        return Trap.around(*(np.append(sign * one[::-1], one) for sign, one in ((-1, r), (-1, slopes), (1, shares))))

    def refinements(self, step: float) -> dict[str, Changes]:
        mesh, max_l, highest = self.space.mesh, self.job.grid.max_l, self.space.angles.multipoles - 1
        found: dict[str, Changes] = {
            "grid": {"grid.spacing": mesh.spacing / FINER_GRID, "grid.first_element": mesh.first_element / FINER_GRID},
            "box": {"grid.radius": LARGER_BOX * mesh.radius, "absorber.width": LARGER_BOX * self.job.absorber.width},
            "max_l": {"grid.max_l": math.floor(MORE_WAVES * max_l) + 1},
        }
        if highest < 2 * max_l:  # or it has all that its waves can feel
            found["multipoles"] = {"grid.max_multipole": min(highest + MORE_MULTIPOLES, 2 * max_l)}
        return found

    def _size_for(self, reach: float) -> float:
        return reach

    def _outer_shares(self) -> RealArray:
        """The share of the outer electron on each node, in the ground state."""
        return screened(self.space.ion).lowest_levels(0, 1)[1][0] ** 2


def _highest_wave(demands: Demands, free_reach: float) -> int:
    """A freed electron's l is its sideways momentum times its distance along the field, plus a few photons'."""
    reach, tail = (
        min(2 * demands.quiver_radius, free_reach),
        SIDEWAYS_TAIL * (HARMONIC_WAVES if demands.harmonics else 1),
    )
    needed = round(2 + tail * demands.sideways_momentum * reach) if reach else 0
    return max(needed, round(1 + SIDEWAYS_TAIL * demands.kick) if demands.kick else 0)  # the atom is a bohr wide


def _crowding_warnings(mesh: Mesh, waves: RealArray, profiles: RealArray, demands: Demands) -> Iterator[str]:
    """Whether max_l is too small, from the electrons in each wave and the radial density, at every frame of a run."""
    gains = np.maximum(waves - waves[0], 0)
    within = profiles @ (mesh.weights * (mesh.r < FREE_BEYOND))
    ionised, moved, highest = within[0] - within[-1], gains.sum(axis=1).max(), gains[:, -1].max()
    reference, what = (ionised, "have left the atom") if ionised > SMALLEST_YIELD else (moved, "changed their l at all")
    if demands.quiver_radius > RETURNS_FROM:
        is_crowded = highest > CROWDED * reference
    else:  # the next wave would gain from the highest as that has from the one below
        below = (gains + waves[0] * (waves[0] > _OCCUPIED))[:, -2:-1].max(initial=highest)
        is_crowded = highest**2 > TOLERANCE * reference * below
    if is_crowded and highest > 1e-12:
        yield (
            f"The highest partial wave, l = {waves.shape[1] - 1}, gained up to {highest:.1e} electrons, and "
            f"{reference:.1e} {what}. So spectra may be wrong, and yields too. Raise grid.max_l."
        )
