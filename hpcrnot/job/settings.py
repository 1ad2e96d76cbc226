"""What the user asked for: the tables of a job, typed, in atomic units (but for intensity and wall-clock time)."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Annotated, Any, Literal

from pydantic import Field

from hpcrnot.arrays import RealArray
from hpcrnot.errors import InputError
from hpcrnot.job import values as v
from hpcrnot.job.functions import Formula
from hpcrnot.job.offers import MethodSettings, Offer, offers_in, other_solvers_keys
from hpcrnot.job.spectrum import SpectrumSettings
from hpcrnot.job.tables.padding import lit_rows
from hpcrnot.job.units import INTENSITY_W_PER_CM2
from hpcrnot.job.values import Table
from hpcrnot.reports.tables import aligned, html_table

# A job as its user gave it, before its values are checked: {"grid": {"points": 500}, "pulse.0": {...}}.
# Its table "derived" holds the defaults that a stored run began with, by their keys' last names.
Draft = dict[str, dict[str, Any]]

MAX_POINTS = 2_000_000
MAX_L = 255
MAX_MOMENTA, MAX_ANGLES = 1_000_001, 1024
USUAL_ION_LEVELS = 4
MOST_JUMPS = 20
_ALWAYS_SHOWN = ("grid.points", "grid.radius", "grid.spacing", "grid.max_l", "method.name")
GAUSSIAN_WIDTHS = 6.0  # a Gaussian pulse's length over its FWHM; the field is cut at 4e-6 of its peak
# By envelope, how far up its ramp a pulse has half its peak intensity.
_HALF_RISEN = {"sin2": 2 / math.pi * math.asin(2**-0.25), "trapezoid": 2**-0.5}


class AtomSettings(Table):
    dimensions: v.Dimensions = 1
    nuclear_charge: Annotated[v.Atomic, v.NotNegative] = 2.0
    nuclear_softening: Annotated[v.Atomic, v.Positive] = 0.50
    electron_softening: Annotated[v.Atomic, v.Positive] = 0.33
    spin: Annotated[Literal["singlet", "triplet"], v.AnyCase] = "singlet"
    potential: Formula | None = None
    potential_file: v.FilePath | None = None
    potential_columns: v.Columns | None = None
    potential_units: v.Units | None = None
    potential_quantity: v.PotentialQuantity | None = None
    potential_interpolation: v.Interpolation | None = None
    interaction: Formula | None = None
    interaction_file: v.FilePath | None = None
    interaction_columns: v.Columns | None = None
    interaction_units: v.Units | None = None
    interaction_interpolation: v.Interpolation | None = None

    @property
    def sign(self) -> int:
        """Ψ(r₁,r₂) = sign · Ψ(r₂,r₁)."""
        return 1 if self.spin == "singlet" else -1


class GridSettings(Table):
    points: Annotated[v.Count, Field(ge=8, le=MAX_POINTS)] = 500
    spacing: Annotated[v.Length, v.Positive] = 0.4
    radius: Annotated[v.Length, v.Positive] = 50.0
    max_l: Annotated[v.Count, Field(ge=0, le=MAX_L)] = 3
    # These are None on the line. On the sphere, their defaults follow from other keys.
    max_m: Annotated[v.Count, Field(ge=0, le=MAX_L)] | None = None  # also None for TDRNOT
    max_multipole: Annotated[v.Count, Field(ge=0, le=2 * MAX_L)] | None = None
    first_element: Annotated[v.Length, v.Positive] | None = None
    jumps: Annotated[tuple[Annotated[v.Length, v.Positive], ...], v.OneOrMore, Field(max_length=MOST_JUMPS)] | None = (
        None
    )

    @property
    def length(self) -> float:
        return self.points * self.spacing


@dataclass(frozen=True)
class Geometry:
    """What a job's other keys depend on in one number of dimensions."""

    keys: tuple[str, ...]  # its own, which mean nothing in the other geometry
    coordinate: str  # the variable of the potential's formula
    is_central: bool  # whether the potential is a function of the distance alone, which may be singular at zero
    area_unit: str  # in which cross-sections are shown
    tolerance: float  # the default of time.tolerance
    reach: Callable[[GridSettings], float]  # from the nucleus to the edge of the box
    probed: Callable[[GridSettings], tuple[float, float, int]]  # first, last and count of a Python potential's tests
    box: Callable[[float, float], dict[str, float]]  # the keys for at least that reach, at that spacing


def _line_box(reach: float, spacing: float) -> dict[str, float]:
    """With a number of points that suits the FFTs."""
    from scipy.fft import next_fast_len

    return {"grid.points": 8 * next_fast_len(math.ceil(reach / spacing / 4 - 1e-9), real=True), "grid.spacing": spacing}


GEOMETRIES = {
    1: Geometry(
        keys=("grid.points", "atom.nuclear_softening", "atom.electron_softening", "fft.planner"),
        coordinate="x",
        is_central=False,
        area_unit="bohr²",
        tolerance=3e-5,  # and so about TDRNOT's error, which is far below that of its orbitals
        reach=lambda grid: grid.length / 2,
        probed=lambda grid: (-(grid.points - 1) * grid.spacing / 2, (grid.points - 1) * grid.spacing / 2, grid.points),
        box=_line_box,
    ),
    3: Geometry(
        keys=(
            "grid.radius",
            "grid.max_l",
            "grid.max_m",
            "grid.max_multipole",
            "grid.first_element",
            "grid.jumps",
            "photoelectrons.angles",
        ),
        coordinate="r",
        is_central=True,
        area_unit="Mb",
        tolerance=1e-5,  # the steps then err by a tenth of what the default mesh does, or less
        reach=lambda grid: grid.radius,
        probed=lambda grid: (grid.radius / 5003, grid.radius, 5003),
        box=lambda reach, spacing: {"grid.radius": float(reach), "grid.spacing": spacing},
    ),
}


def other_geometries_keys(dimensions: object) -> list[str]:
    """The keys that mean nothing in that number of dimensions, which may still be a text."""
    return [
        key for number, other in GEOMETRIES.items() if dimensions not in (number, str(number)) for key in other.keys
    ]


class AbsorberSettings(Table):
    width: Annotated[v.Length, v.NotNegative] = 30.0
    strength: Annotated[v.Energy, v.NotNegative] = 10.0
    power: Annotated[v.Number, v.Positive] = 5.0


class Wave(Table):
    """A pulse with a carrier and an envelope."""

    omega: Annotated[v.Frequency, v.Positive]
    intensity: Annotated[v.Intensity, v.NotNegative]  # W/cm²
    envelope: Annotated[Literal["sin2", "trapezoid", "gaussian"], v.AnyCase] = "sin2"
    cycles: Annotated[v.Number, v.Positive] | None = None
    ramp_cycles: Annotated[v.Number, v.Positive] | None = None
    fwhm: Annotated[v.Span, v.Positive] | None = None  # of the intensity
    cep: v.Angle = 0.0
    chirp: v.Chirp = 0.0  # dω/dt
    delay: Annotated[v.Span, v.NotNegative] = 0.0
    peak: v.Span | None = None  # if a pulse of any kind has one, its delay follows from it

    @property
    def amplitude(self) -> float:
        """A₀, the peak of the vector potential."""
        return math.sqrt(self.intensity / INTENSITY_W_PER_CM2) / self.omega

    @property
    def duration(self) -> float:
        if not self.fwhm:
            return 2 * math.pi * (self.cycles or 0.0) / self.omega
        if self.envelope == "gaussian":
            return GAUSSIAN_WIDTHS * self.fwhm
        if self.ramp_cycles:
            return self.fwhm + 2 * _HALF_RISEN[self.envelope] * self.ramp
        return self.fwhm / (1 - _HALF_RISEN[self.envelope])

    @property
    def ramp(self) -> float:
        """How long the envelope takes to rise."""
        return 2 * math.pi * self.ramp_cycles / self.omega if self.ramp_cycles else self.duration / 2


class DeltaKick(Table):
    """E(t) = kick · δ(t − delay)."""

    kick: v.Atomic
    delay: Annotated[v.Span, v.NotNegative] = 0.0
    peak: v.Span | None = None


class FieldFile(Table):
    """E(t − delay) from a table of E or A. The delay may be negative, for a table whose clock starts late."""

    file: v.FilePath
    columns: v.Columns | None = None
    units: v.Units | None = None
    interpolation: v.Interpolation | None = None
    quantity: v.FieldQuantity | None = None
    delay: v.Span = 0.0
    peak: v.Span | None = None


class FieldFormula(Table):
    """E(t − delay) from an expression or a Python function, for 0 ≤ t − delay ≤ duration."""

    field: Formula
    duration: Annotated[v.Span, v.Positive, Field(le=50_000)]
    delay: Annotated[v.Span, v.NotNegative] = 0.0
    peak: v.Span | None = None


Pulse = Wave | DeltaKick | FieldFile | FieldFormula


class InitialSettings(Table):
    level: Annotated[v.Count, v.NotNegative] = 0
    run: v.FilePath | None = None


class TimeSettings(Table):
    free: Annotated[v.Span, v.NotNegative] = 0.0
    end: Annotated[v.Span, v.NotNegative] | None = None
    sample: Annotated[v.Span, v.Positive] = 0.2
    step: Annotated[v.Span, v.Positive] | None = None  # None until `System.resolved_job` takes it from the grid
    tolerance: Annotated[v.Number, Field(ge=1e-14, le=0.1)] = 3e-5


class OutputSettings(Table):
    density_every: Annotated[v.Span, v.Positive] = 2.0  # a job that names none gets about 500 frames
    occupations: Annotated[v.Count, v.NotNegative] = 0
    orbitals: bool = False
    ionisation_radius: Annotated[v.Length, v.Positive] | None = None
    populations: Annotated[v.Count, v.NotNegative] = 0
    entropy: bool = False
    snapshots: Annotated[tuple[Annotated[v.Span, v.NotNegative], ...], v.OneOrMore, Field(max_length=1000)] = ()
    snapshot_bins: Annotated[v.Count, Field(ge=2, le=2048)] = 128
    ion: bool = False
    ion_levels: Annotated[v.Count, Field(ge=1)] | None = None

    @property
    def ion_level_count(self) -> int:
        return self.ion_levels or USUAL_ION_LEVELS


class PhotoelectronSettings(Table):
    # The first three are None until `System.resolved_job` takes them from the pulses.
    momentum: Annotated[v.Atomic, v.Positive] | None = None
    points: Annotated[v.Count, Field(ge=3, le=MAX_MOMENTA)] | None = None
    angles: Annotated[v.Count, Field(ge=2, le=MAX_ANGLES)] | None = None  # always None on the line
    levels: Annotated[v.Count, Field(ge=1)] | None = None  # None only in a job without the table
    double: bool = False

    @property
    def is_on(self) -> bool:
        return self.levels is not None


class CheckpointSettings(Table):
    every: v.Seconds = 600.0
    backend: Annotated[Literal["auto", "parallel", "serial"], v.AnyCase] = "auto"


class FftSettings(Table):
    planner: Annotated[Literal["estimate", "measure", "patient"], v.AnyCase] = "measure"


@dataclass(frozen=True, eq=False, repr=False)
class Job:
    """A checked job, which cannot be changed. `with_settings` gives a changed copy.

    Attributes:
        name: That of its file, without the ending.
        duration: The length of the run, in a.u.
        atom, grid, absorber, pulses, method, initial, time, output, photoelectrons, spectrum, checkpoint, fft: The
            tables of the job file, whose keys are attributes in atomic units, as in `job.grid.points`. An intensity is
            in W/cm², `checkpoint.every` is in seconds, and a wavelength has become `omega`. Unless they are given,
            `time.step` and the photoelectrons' momenta are None, except in a run's job. A pulse with a `peak` also has
            the `delay` that follows from it.
        parameters: The numbers of `[parameters]` in atomic units, by their names in lower case.
    """

    name: str
    source: str  # for messages
    given: Draft  # all else is resolved from this
    atom: AtomSettings
    grid: GridSettings
    absorber: AbsorberSettings
    pulses: tuple[Pulse, ...]
    method: MethodSettings
    initial: InitialSettings
    time: TimeSettings
    output: OutputSettings
    photoelectrons: PhotoelectronSettings
    spectrum: SpectrumSettings
    checkpoint: CheckpointSettings
    fft: FftSettings
    parameters: Mapping[str, float] = field(default_factory=dict)
    tables: dict[str, RealArray] = field(default_factory=dict)  # "atom.potential_file", "pulse.0.file": (rows, 2)
    text_warnings: tuple[str, ...] = ()  # about how the job is written
    table_warnings: tuple[str, ...] = ()
    # The tables and formulas, by key, that a stored run began with. It must keep their curves, even faulty ones.
    inherited: frozenset[str] = frozenset()

    @property
    def warnings(self) -> tuple[str, ...]:
        return self.text_warnings + self.table_warnings

    @property
    def geometry(self) -> Geometry:
        return GEOMETRIES[self.atom.dimensions]

    @property
    def offer(self) -> Offer:
        """Its solver's row of the table."""
        rows = offers_in(self.atom.dimensions)
        if found := [offer for offer in rows if offer.name == self.method.name]:
            return found[0]
        names = " or ".join(f'"{offer.name}"' for offer in rows)
        raise self.error("method.name", f"with atom.dimensions = {self.atom.dimensions}, it must be {names}")

    @property
    def idle_keys(self) -> list[str]:
        """The keys that mean nothing in its geometry, or to its solver."""
        return other_geometries_keys(self.atom.dimensions) + other_solvers_keys(self.method.name)

    @property
    def is_stored(self) -> bool:
        """Whether it is a run's job, and so keeps the defaults that the run began with."""
        return bool(self.given["derived"])

    def is_given(self, dotted: str) -> bool:
        """Whether the user has set that key, even if only to its default."""
        table, key = dotted.rsplit(".", 1)
        return key in self.given[table]

    def value(self, dotted: str) -> Any:
        table, key = dotted.split(".")
        return getattr(getattr(self, table), key)

    def asks_for(self, dotted: str) -> bool:
        """Whether that key has another value than in an empty table."""
        table, key = dotted.split(".")
        return self.value(dotted) != TABLES[table].model_fields[key].default

    def pulse_span(self, index: int) -> tuple[float, float]:
        """When a pulse begins and ends. A table ends with its last row, even after zeros, as those lengthen the run."""
        pulse = self.pulses[index]
        if isinstance(pulse, FieldFile):
            table = self.tables[f"pulse.{index}.file"]
            return pulse.delay + float(lit_rows(table)[0, 0]), pulse.delay + float(table[-1, 0])
        return pulse.delay, pulse.delay + (0.0 if isinstance(pulse, DeltaKick) else pulse.duration)

    @property
    def pulse_end(self) -> float:
        """T, when the last pulse ends."""
        return max((self.pulse_span(index)[1] for index in range(len(self.pulses))), default=0.0)

    @property
    def duration(self) -> float:
        return self.pulse_end + self.time.free if self.time.end is None else self.time.end

    @property
    def length_key(self) -> str:
        """The key that sets the duration."""
        return "time.free" if self.time.end is None else "time.end"

    @property
    def reach(self) -> float:
        """The distance from the nucleus to the edge of the box."""
        return self.geometry.reach(self.grid)

    @property
    def samples(self) -> int:
        """The number of samples, from t = 0 to the first one at or past the end."""
        return intervals(self.duration, self.time.sample) + 1

    @property
    def kicks(self) -> dict[int, float]:
        """The strength of the delta kicks at each sample that has any."""
        kicks: dict[int, float] = {}
        for pulse in self.pulses:
            if isinstance(pulse, DeltaKick) and pulse.kick:
                index = round(pulse.delay / self.time.sample)
                kicks[index] = kicks.get(index, 0.0) + pulse.kick
        return kicks

    def pulse_key(self, index: int, name: str) -> str:
        """A pulse's key as the user would set it."""
        return f"pulse.{name}" if len(self.pulses) == 1 else f"pulse.{index}.{name}"

    def error(self, key: str, cause: object) -> InputError:
        return InputError(f"{self.source}: {key}: {cause}")

    def _summary(self) -> list[tuple[str, str]]:
        """The keys that tell this job from an empty one, and always its grid and solver."""

        def keys(name: str, table: Table) -> str:
            shown = [
                f"{key} = {value:.6g}" if isinstance(value, float) else f"{key} = {value}"
                for key, value in table
                if (f"{name}.{key}" in _ALWAYS_SHOWN and f"{name}.{key}" not in self.idle_keys)
                or (value != type(table).model_fields[key].default and (name == "pulse" or key in self.given[name]))
            ]
            return ", ".join(shown)

        tables = [(name, getattr(self, name)) for name in TABLES] + [("pulse", pulse) for pulse in self.pulses]
        rows = [(name, text) for name, table in tables if (text := keys(name, table))]
        if self.parameters:
            rows.insert(0, ("parameters", ", ".join(f"{key} = {value:.6g}" for key, value in self.parameters.items())))
        return [*rows, ("duration", f"{self.duration:g} a.u. in {self.samples} samples")]

    def __repr__(self) -> str:
        return f"Job {self.name}\n{aligned(self._summary())}"

    def _repr_html_(self) -> str:
        return html_table(f"Job {self.name}", self._summary())


TABLES: dict[str, type[Table]] = {
    "atom": AtomSettings,
    "grid": GridSettings,
    "absorber": AbsorberSettings,
    "method": MethodSettings,
    "initial": InitialSettings,
    "time": TimeSettings,
    "output": OutputSettings,
    "photoelectrons": PhotoelectronSettings,
    "spectrum": SpectrumSettings,
    "checkpoint": CheckpointSettings,
    "fft": FftSettings,
}


def is_multiple(span: float, interval: float) -> bool:
    """Whether a span holds a whole number of intervals, but for round-off: 2.1 / 0.3 is 7.000000000000001."""
    return math.isclose(span / interval, round(span / interval), rel_tol=1e-12, abs_tol=1e-9)


def intervals(span: float, interval: float) -> int:
    """How many intervals it takes to cover a span."""
    return round(span / interval) if is_multiple(span, interval) else math.ceil(span / interval)
