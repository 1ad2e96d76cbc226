"""The density and the field-free energy, at every frame."""

from hpcrnot.observables.observer import Observer, every_frame
from hpcrnot.series import Series
from hpcrnot.system import System


def observers(system: System) -> list[Observer]:
    space = system.space
    density = Series(space.density_name, space.density_units, every_frame(system), (space.axis,))
    energy = Series("energy", "hartree", every_frame(system))
    return [Observer((density, energy), lambda sample: (sample.density, sample.solver.energy(sample.number)))]
