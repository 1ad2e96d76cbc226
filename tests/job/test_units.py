import math

import pytest
from scipy import constants

from hpcrnot.errors import InputError
from hpcrnot.job import units

HARTREE = constants.value("Hartree energy")
BOHR = constants.value("Bohr radius")
SECOND = 1 / constants.value("atomic unit of time")
FIELD = constants.value("atomic unit of electric field")


@pytest.mark.parametrize(
    ("parse", "text", "expected"),
    [
        (units.parse_frequency, "800 nm", constants.h * constants.c / 800e-9 / HARTREE),
        (units.parse_frequency, "0.8 µm", constants.h * constants.c / 800e-9 / HARTREE),
        (units.parse_frequency, "1.55 EV", 1.55 * constants.e / HARTREE),
        (units.parse_frequency, "375 THz", 375e12 * constants.h / HARTREE),
        (units.parse_frequency, "0.057 a.u.", 0.057),
        (units.TIME.parse, "250fs", 250e-15 * SECOND),
        (units.TIME.parse, "1.0D2 as", 100e-18 * SECOND),
        (units.LENGTH.parse, "2 Å", 2e-10 / BOHR),
        (units.RATE.parse, "0.1 /fs", 0.1e15 / SECOND),
        (units.CHIRP.parse, "0.01 rad/fs^2", 0.01e30 / SECOND**2),
        (units.CHIRP.parse, "1 eV/fs", constants.e / HARTREE * 1e15 / SECOND),
        (units.FIELD.parse, "3 MV/cm", 3e8 / FIELD),
        (units.INTENSITY.parse, "1e14 W/cm²", 1e14),
        (units.INTENSITY.parse, "1e14 W cm^-2", 1e14),
        (units.INTENSITY.parse, "0.1 PW/cm2", 1e14),
        (units.ANGLE.parse, "−90 deg", -math.pi / 2),
    ],
)
def test_units_agree_with_codata(parse, text, expected):
    assert parse(text) == pytest.approx(expected, rel=1e-8)


@pytest.mark.parametrize(("dimension", "text"), [(units.ENERGY, "1 MeV"), (units.INTENSITY, "1 mW/cm2")])
def test_mega_is_not_taken_for_milli(dimension, text):
    with pytest.raises(ValueError, match="not a unit"):
        dimension.parse(text)


@pytest.mark.parametrize(
    ("text", "seconds"),
    [
        ("90", 90),
        ("90s", 90),
        ("1.5h", 5400),
        ("10 min", 600),
        ("1h30m", 5400),
        ("01:30:00", 5400),
        ("1-01:00:00", 9e4),
    ],
)
def test_durations_come_in_seconds(text, seconds):
    assert units.parse_duration(text) == seconds


@pytest.mark.parametrize("text", ["", "soon", "-5s", "nan", "1e999", "10:30", "5 fs", "5ms", "1h30"])
def test_unclear_durations_are_refused(text):
    with pytest.raises(InputError, match="duration"):
        units.parse_duration(text)
