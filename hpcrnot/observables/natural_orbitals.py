"""The natural occupations, and the orbitals that have them."""

import numpy as np

from hpcrnot.observables.observer import Observer, every_frame
from hpcrnot.series import Axis, Series
from hpcrnot.system import System, flat_solver, flat_space


def observers(system: System) -> list[Observer]:
    output, space = system.job.output, system.space
    count = system.method.orbitals or output.occupations
    if not count:
        return []
    orbital = Axis("orbital", "1", np.arange(1, count + 1))
    occupations = Series("occupations", "1", every_frame(system), (orbital,))
    found = [Observer((occupations,), lambda sample: [sample.solver.occupations(count)])]
    if output.orbitals:
        orbitals = Series(
            "orbitals", flat_space(space).orbital_units, every_frame(system), (orbital, space.axis), complex
        )
        found.append(Observer((orbitals,), lambda sample: [flat_solver(sample.solver).natural_orbitals()]))
    return found
