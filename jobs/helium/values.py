"""Published values for helium, in atomic units unless a name says otherwise. docs/validation.md gives their sources."""

HARTREE_EV = 27.211386

LEVELS = {"1¹S": -2.903724377, "2¹S": -2.145974, "2¹P": -2.123843, "2³S": -2.175229, "2³P": -2.133164}
WAVE_LIMITS = (-2.8790288, -2.9005162, -2.9027668, -2.9033211)  # the ground state with max_l = 0, 1, 2 and 3
ORBITAL_LIMITS = {1: -2.861679996, 2: -2.877996814}  # and with so many orbitals
STRENGTH_2P = 0.27616
RESONANCE = {"position": 2.21059, "width": 1.374e-3, "q": -2.8}  # 2s2p ¹P; q is known to two digits
MEGABARN_AT_EV = {27: 6.40, 30: 5.38, 35: 4.09, 40: 3.16, 45: 2.48, 50: 2.02, 55: 1.67}

# Six cycles of 800 nm at 8e14 W/cm², and the probability that not both electrons are within 20 bohr afterwards.
INFRARED = {
    "atom": {"dimensions": 3},
    "grid": {"radius": 50.0, "max_l": 31, "max_multipole": 4},
    "absorber": {"width": 20.0, "strength": 2.0, "power": 2},
    "pulse": {"field": "0.150982 * sin(0.056954 * t) * sin(0.056954 * t / 12)**2", "duration": 661.92},
    "method": {"name": "tdrnot", "orbitals": 14},
    "output": {"ionisation_radius": 20.0},
}
INFRARED_YIELD = 0.01589

# A pulse of 390 nm, and the norm that a box of 60 bohr loses in it.
VIOLET = {
    "atom": {"dimensions": 3},
    "grid": {"radius": 60.0, "max_l": 18, "max_multipole": 4},
    "absorber": {"width": 20.0, "strength": 2.0, "power": 2},
    "pulse": {"wavelength": "390 nm", "intensity": 5.69e14, "envelope": "gaussian", "fwhm": "6 fs"},
    "method": {"name": "close-coupling"},
}
VIOLET_LOSS = 6.90e-3

# Two photons: by their energy in eV, the cross-section in 1e-52 cm⁴ s and β₄. And one photon of 27.21 eV, in megabarn.
TWO_PHOTON_VALUES = {15.0: (11.67, 2.42), 27.21: (2.68, 1.78)}
ONE_PHOTON_MEGABARN = 6.33
TWO_PHOTONS = {
    "atom": {"dimensions": 3},
    "grid": {"radius": 60.0, "max_l": 3},
    "absorber": {"width": 28.0, "strength": 1.5, "power": 3},
    "pulse": {"omega": "15 eV", "intensity": 1e11, "cycles": 30},
    "method": {"name": "close-coupling"},
    "time": {"free": 40.0},
    "photoelectrons": {},
}

# By the photon's energy in eV: the streaking delay of the shake-up line less that of the direct one, in attoseconds.
SHAKE_UP_DELAYS = {97.2: -10.6, 108.2: -5.0}
# A scan turns the infrared phase, so that all runs are short. They end once the electrons have reached the absorber.
STREAKING = {
    "atom": {"dimensions": 3},
    "grid": {"radius": 60.0, "spacing": 0.45, "max_l": 4, "max_m": 1, "max_multipole": 3},
    "absorber": {"width": 16.0, "strength": 3.0, "power": 3},
    "pulse": [
        {"wavelength": "800 nm", "intensity": 1e10, "cycles": 4, "ramp_cycles": 0.25},
        {"omega": "97.2 eV", "intensity": 1e12, "envelope": "gaussian", "fwhm": "200 as", "peak": 38.0},
    ],
    "time": {"end": 80.0},
    "photoelectrons": {"momentum": 3.0, "points": 300, "levels": 3},
}
STREAKING_PHASES = {"pulse.0.cep": ["0 deg", "90 deg", "180 deg", "270 deg"]}
