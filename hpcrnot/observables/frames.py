"""The density and the field-free energy, at every frame."""

from dataclasses import replace

from hpcrnot.observables.observer import Observer, every_frame
from hpcrnot.series import Series, Summary
from hpcrnot.system import System


def observers(system: System) -> list[Observer]:
    space = system.space
    density = Series(space.density_name, space.density_units, every_frame(system), (space.axis,))
    energy = Series("energy", "hartree", every_frame(system))
    frames = Observer((density, energy), lambda sample: (sample.density, sample.solver.energy(sample.number)))
    if (weights := space.uneven_weights()) is None:
        return [frames]
    summary = Summary(f"{space.axis.name}_weight", space.axis.units, (space.axis,))
    return [replace(frames, summaries=(summary,), summarise=lambda _: [weights])]
