"""Keys that stand in until they are chosen, so that a job can be built whatever the defaults would say to it."""

import math
from collections.abc import Iterator
from fractions import Fraction
from pathlib import Path

from hpcrnot.errors import InputError
from hpcrnot.job.building import checked_tables
from hpcrnot.job.offers import Changes, offers_in
from hpcrnot.job.settings import GEOMETRIES, DeltaKick, is_multiple
from hpcrnot.simulation.continuation import stored_job
from hpcrnot.storage.result_file import run_directory
from hpcrnot.studies.suggesting.proposal import Proposal
from hpcrnot.system import System, space_of

_REACHES = (60.0, 30.0, 15.0, 7.0)  # bohr; a table of the potential may end early
_SPACING, _FEWEST_SPACINGS, _SAMPLE = 0.4, 20, 0.2
_KICK_DIGITS = 10**6


def first_system(proposal: Proposal, source: str) -> System:
    """Raises the InputError of the first try if the job fails with all."""
    errors = []
    for changes in _tries(proposal, source):
        try:
            system = proposal.system(changes)
        except InputError as error:
            errors.append(error)
            continue
        proposal.values, proposal.tables = {**proposal.values, **changes}, system.job.tables
        return system
    raise errors[0]


def sample_for_kicks(longest: float, kicks: list[float]) -> float:
    """The longest sample up to `longest` on whose multiples all these times lie."""
    times = [Fraction(time).limit_denominator(_KICK_DIGITS) for time in kicks if time]
    if not times or all(is_multiple(time, longest) for time in kicks):
        return longest
    common = Fraction(math.gcd(*(time.numerator for time in times)), math.lcm(*(time.denominator for time in times)))
    common_time = kicks[0] if len(set(kicks)) == 1 else float(common)
    return common_time / math.ceil(common_time / longest)


def _tries(proposal: Proposal, source: str) -> Iterator[Changes]:
    tables = checked_tables(proposal.given, source)
    atom, grid, geometry = tables["atom"], tables["grid"], GEOMETRIES[tables["atom"].dimensions]
    if tables["initial"].run:
        _keep_keys_of(proposal, Path(tables["initial"].run))
    kicks = [
        pulse.delay if pulse.peak is None else pulse.peak for pulse in tables.values() if isinstance(pulse, DeltaKick)
    ]
    width = 0.0 if proposal.is_open("absorber.width") else tables["absorber"].width
    least = 1.2 * (width + (tables["output"].ionisation_radius or 0.0))
    for reach in (max(one, least) for one in _REACHES):
        reach = reach if proposal.is_open("grid.radius") else grid.radius
        spacing = min(_SPACING, reach / _FEWEST_SPACINGS, 2 / (tables["photoelectrons"].momentum or 1.0))
        spacing = spacing if proposal.is_open("grid.spacing") else grid.spacing
        changes = {**geometry.box(max(reach, _FEWEST_SPACINGS * spacing), spacing), "absorber.width": 0.0}
        changes |= {"time.sample": sample_for_kicks(_SAMPLE, kicks)}
        if proposal.is_open("time.sample") and not proposal.is_open("output.density_every"):
            changes["time.sample"] = sample_for_kicks(_SAMPLE, [*kicks, tables["output"].density_every])
        for offer in offers_in(atom.dimensions):
            for usual in offer.usual if proposal.is_open("method.name") or offer.name == tables["method"].name else ():
                yield {**changes, "method.name": offer.name, **usual}
        if not any(offer.name == tables["method"].name for offer in offers_in(atom.dimensions)):
            yield changes


def _keep_keys_of(proposal: Proposal, run: Path) -> None:
    """A run that goes on from another has its grid and its solver."""
    other = stored_job(run_directory(run))
    keys = [key for key in (*space_of(other).keys, "method.name", *other.offer.size_keys) if key != "atom.dimensions"]
    for dotted in filter(proposal.is_open, keys):
        table, key = dotted.split(".")
        if (value := other.value(dotted)) is not None:
            proposal.given[table][key] = list(value) if isinstance(value, tuple) else value
            proposal.reasons[dotted] = "as in the run that initial.run names"
