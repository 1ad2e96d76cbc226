"""The line's `SpaceAdvice`, which describes the members."""

import math
from collections.abc import Iterator, Mapping

import numpy as np

from hpcrnot.arrays import ComplexArray, RealArray
from hpcrnot.errors import InputError
from hpcrnot.job.offers import Changes
from hpcrnot.model.model import STEP_SAFETY
from hpcrnot.space.advice import FINER_GRID, LARGER_BOX, SpaceAdvice, Trap
from hpcrnot.space.line import ion
from hpcrnot.space.line.grid import Grid, fast_length
from hpcrnot.space.line.line import Line
from hpcrnot.space.line.outgoing import outgoing_errors
from hpcrnot.space.line.potentials import build_potentials, far_potentials
from hpcrnot.space.outgoing import OutgoingErrors, has_lost_atom

_UNEVEN = 1e-3  # hartree, between the two far sides


class LineAdvice(SpaceAdvice):
    space: Line
    resolution_keys, edge, fate = "grid.spacing", "edge of the box", "wrap round the box"

    def electron_warnings(self) -> Iterator[str]:
        left, right = far_potentials(self.job, self.space.potentials)
        if not abs(left - right) < _UNEVEN:
            yield (
                f"atom.potential levels off at {left:.3g} on the left and at {right:.3g} on the right. Photoelectron "
                "spectra take the lower value on both sides, so they are wrong on the other."
            )

    def resolution_warnings(self, is_lit: bool, frame: Mapping[str, RealArray] | None = None) -> Iterator[str]:
        """The sum rule holds on any line that resolves the potentials."""
        if has_lost_atom(self.job):
            return
        potentials, grid = self.space.potentials, self.space.grid
        for name, variable, points, values, slopes in (
            ("potential", "x", grid.x, potentials.potential, potentials.potential_slope),
            ("interaction", "r", grid.differences, potentials.interaction, potentials.interaction_slope),
        ):
            # Where the grid resolves a function, Simpson's rule on its slopes gives back its differences.
            defect = np.abs(values[2:] - values[:-2] - grid.spacing / 3 * (slopes[2:] + 4 * slopes[1:-1] + slopes[:-2]))
            if defect.max() > 0.2 * np.ptp(values) + 1e-9:
                yield (
                    f"The grid does not resolve the {name} near {variable} = {points[1 + defect.argmax()]:.3g}, so "
                    "results will depend on grid.spacing. Lower it, or soften a jump or a singularity there."
                )

    def outgoing_errors(self, energies: ComplexArray) -> OutgoingErrors | None:
        line, absorber = self.space, self.job.absorber
        if has_lost_atom(self.job):
            return outgoing_errors(line.grid, np.zeros(line.size), absorber, energies)
        if not math.isfinite(far := line.asymptotes.threshold(0.0)):
            return None
        return outgoing_errors(line.grid, ion.screened_potential(line.potentials) - far, absorber, energies)

    def trap(self) -> Trap:
        potentials = self.space.potentials
        return Trap.around(potentials.grid.x, potentials.potential_slope, ion.outer_orbital(potentials) ** 2)

    def refinements(self, step: float) -> dict[str, Changes]:
        return {"grid": self._finer_grid(step), "box": self._larger_box()}

    def _finer_grid(self, step: float) -> Changes:
        points = fast_length(math.ceil(FINER_GRID * self.space.size))
        grid = Grid(points, self.space.grid.length / points)
        finer = {"grid.points": points, "grid.spacing": grid.spacing, "absorber.width": self.job.absorber.width}
        try:  # a step that suited the coarser grid may lie past this one's resonance bound
            safe = STEP_SAFETY * build_potentials(self.job, grid).step_bound
        except InputError:  # the potential fails on that grid, as whoever applies the changes will find
            return finer
        return finer | {"time.step": min(step, float(f"{safe:.3g}"))}

    def _larger_box(self) -> Changes:
        size = self.space.size
        points = fast_length(math.ceil(LARGER_BOX * size))
        while (points - size) % 2:  # so that the old points are among the new
            points = fast_length(points + 1, real=False)
        return {"grid.points": points, "absorber.width": self.job.absorber.width * points / size}

    def _size_for(self, reach: float) -> float:
        return 2 * reach / self.space.grid.spacing
