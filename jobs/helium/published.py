"""Repeat the published numbers of real helium, and draw its pictures. It goes on where it was stopped.

Start it with mpiexec to use more than one core.
"""

import argparse
import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pictures
import values

import hpcrnot
from hpcrnot.analysis.lines import Resonance
from hpcrnot.cli.options import STOPPED
from hpcrnot.parallel.world import World

Row = tuple[str, str, float, float]  # what, by which solver, the published value, and ours

FANO_ORBITALS, HARMONIC_ORBITALS = (5, 14, 30), (1, 5, 14)
COUPLING = ["method.name=close-coupling", "method.orbitals=14"]
RUNS = {
    "absorption_exact": ("helium_absorption", ["method.name=tdse"]),
    "absorption_n14": ("helium_absorption", []),
    "fano_exact": ("helium_fano", []),
    **{f"fano_n{n}": ("helium_fano", ["method.name=tdrnot", f"method.orbitals={n}"]) for n in FANO_ORBITALS},
    "fano_coupling": ("helium_fano", COUPLING),
    "infrared_n14": (values.INFRARED, []),
    "infrared_coupling": (values.INFRARED, COUPLING),
    "violet_coupling": (values.VIOLET, []),
    "harmonics_coupling": ("helium_harmonics", COUPLING),
    **{f"harmonics_n{n}": ("helium_harmonics", [f"method.orbitals={n}"]) for n in HARMONIC_ORBITALS},
    "lorentz_dark": ("helium_lorentz", ["pulse.1.intensity=0", "grid.max_l=3"]),
    "lorentz": ("helium_lorentz", []),
    "ati": ("helium_ati", []),
    "pairs": ("helium_two_photons", []),
    **{f"two_photons_{ev}": (values.TWO_PHOTONS, [f"pulse.omega={ev} eV"]) for ev in values.TWO_PHOTON_VALUES},
}


def level_rows() -> Iterator[Row]:
    def levels(count: int, radius: float, spacing: float, *settings: str) -> hpcrnot.Levels:
        box = {"atom": {"dimensions": 3}, "grid": {"radius": radius, "spacing": spacing}, "absorber": {"width": 0}}
        return hpcrnot.find_levels(hpcrnot.with_settings(hpcrnot.job_from_dict(box), settings), count)

    many_waves = "grid.max_l=12", "grid.max_m=12", "grid.max_multipole=24"
    yield "1¹S", "exact, `max_l` = 12", values.LEVELS["1¹S"], levels(1, 12, 0.2, *many_waves).energies[0]
    for max_l, limit in enumerate(values.WAVE_LIMITS):
        yield f"1¹S with l ≤ {max_l}", "exact", limit, levels(1, 12, 0.1, f"grid.max_l={max_l}").energies[0]
    for count, limit in values.ORBITAL_LIMITS.items():
        found = levels(1, 12, 0.2, "method.name=tdrnot", f"method.orbitals={count}")
        yield f"1¹S with N = {count}", "TDRNOT", limit, found.energies[0]
    yield "1¹S", "close coupling", values.LEVELS["1¹S"], levels(1, 20, 0.4, *COUPLING).energies[0]
    for spin, count in (("singlet", 3), ("triplet", 2)):
        found = levels(count, 40, 0.4, f"atom.spin={spin}", "grid.max_l=4", "grid.max_m=4")
        for label, energy in zip(found.labels, found.energies, strict=True):
            if label != "1¹S":
                yield label, "exact, `max_l` = 4", values.LEVELS[label], energy


def strongest_line(result: hpcrnot.Result, low: float, high: float) -> Resonance:
    lines = hpcrnot.fit_lines(hpcrnot.record_of(result), low, high).lines
    return max(lines, key=lambda line: line.strength * (not line.overlaps))


def resonance(result: hpcrnot.Result) -> dict[str, float]:
    line = strongest_line(result, 2.1, 2.27)
    return {name: getattr(line, name) for name in values.RESONANCE}


def run_rows(results: dict[str, hpcrnot.Result]) -> Iterator[Row]:
    for name, solver in (("absorption_exact", "exact"), ("absorption_n14", "N = 14")):
        yield (
            "Oscillator strength of 2¹P",
            solver,
            values.STRENGTH_2P,
            strongest_line(results[name], 0.7, 0.87).strength,
        )
        for energy, measured in values.MEGABARN_AT_EV.items():
            yield f"Mb at {energy} eV", solver, measured, np.interp(energy, *pictures.cross_section(results[name]))
    for run, solver in (("fano_exact", "exact"), ("fano_coupling", "close coupling")):
        for name, ours in resonance(results[run]).items():
            yield f"2s2p ¹P: {name}", solver, values.RESONANCE[name], ours
    for run, solver in (("infrared_n14", "N = 14"), ("infrared_coupling", "close coupling")):
        yield "Ionisation at 800 nm", solver, values.INFRARED_YIELD, 1 - results[run].extras["ionisation"][-1, 0]
    yield "Loss at 390 nm", "close coupling", values.VIOLET_LOSS, 1 - results["violet_coupling"].norm[-1]
    yield from electron_rows(results)


def electron_rows(results: dict[str, hpcrnot.Result]) -> Iterator[Row]:
    how, megabarn = "close coupling", hpcrnot.cross_sections(results["two_photons_27.21"])
    yield "Mb at 27.21 eV, from the electrons", how, values.ONE_PHOTON_MEGABARN, megabarn.values[0, megabarn.brightest]
    for ev, (cross_section, beta) in values.TWO_PHOTON_VALUES.items():
        result, omega = results[f"two_photons_{ev}"], ev / values.HARTREE_EV
        line = 2 * omega - hpcrnot.landmarks(result).ip
        ours = 1e52 * hpcrnot.cross_sections(result, 2).values[0, 0]
        yield f"Two photons of {ev:g} eV, in 10⁻⁵² cm⁴ s", how, cross_section, ours
        yield (
            "Their β₄",
            how,
            beta,
            hpcrnot.anisotropy(result, (max(line - omega / 2, 0), line + omega / 2)).means[0, 3],
        )


def shake_up_delay(scan: hpcrnot.Scan, ev: float) -> float:
    """That of the line which leaves the ion in n = 2, less that of the direct one."""
    direct, shaken = (hpcrnot.streaking(scan, (f"{ev - ip - 15} eV", f"{ev - ip + 15} eV")) for ip in (24.6, 65.4))
    return shaken.delays[0] - direct.delays[0]


def table(levels: list[Row], others: list[Row]) -> str:
    """In Markdown. An energy's error is in hartree, and any other is relative."""
    lines = ["| Helium | Solver | Published | hpcrnot | Error |", "| --- | --- | --- | --- | --- |"]
    lines += [f"| {what} | {how} | {known} | {ours:.8f} | {ours - known:+.1e} |" for what, how, known, ours in levels]
    for what, how, known, ours in others:
        lines.append(f"| {what} | {how} | {known:g} | {ours:#.6g} | {100 * (ours / known - 1):+.2g} % |")
    return "\n".join(lines) + "\n"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", metavar="DIR", type=Path, default=Path("runs", "helium"), help="holds the runs")
    parser.add_argument("--figures", metavar="DIR", type=Path, default=Path("docs", "figures"))
    arguments, results = parser.parse_args(), {}
    for name, (source, settings) in RUNS.items():
        job = hpcrnot.with_settings(source, settings)
        results[name] = hpcrnot.run(job, arguments.out / name, resume=True, progress=True)
        if not results[name].complete:
            return STOPPED
    scans = {}
    for ev in values.SHAKE_UP_DELAYS:
        job = hpcrnot.with_settings(values.STREAKING, [f"pulse.1.omega={ev} eV"])
        scans[ev] = hpcrnot.scan(job, arguments.out / f"streaking_{ev}", values.STREAKING_PHASES, progress=True)
        if not scans[ev].complete:
            return STOPPED
    levels = list(level_rows())
    if World().is_root:
        fano = [results[f"fano_n{count}"] for count in FANO_ORBITALS]
        lines = {"exact": results["fano_exact"], "close coupling": results["fano_coupling"]}
        harmonics = [results[f"harmonics_n{count}"] for count in HARMONIC_ORBITALS]
        arguments.figures.mkdir(parents=True, exist_ok=True)
        for name, figure in (
            ("absorption", pictures.absorption(results["absorption_exact"], results["absorption_n14"])),
            ("overview", pictures.overview(results["absorption_exact"], results["ati"], results["pairs"])),
            ("fano", pictures.fano(lines, {name: resonance(run) for name, run in lines.items()}, fano)),
            ("harmonics-orbitals", pictures.harmonics(results["harmonics_coupling"], harmonics)),
            ("lorentz", pictures.lorentz([results["lorentz_dark"], results["lorentz"]])),
        ):
            figure.savefig(arguments.figures / f"helium-{name}.png", dpi=150)
        rows = list(run_rows(results))
        for ev, measured in values.SHAKE_UP_DELAYS.items():
            rows.append((f"Shake-up delay at {ev} eV, in as", "exact", measured, shake_up_delay(scans[ev], ev)))
        (arguments.out / "published.md").write_text(text := table(levels, rows), encoding="utf-8")
        print(text, end="")
    return 0


if __name__ == "__main__":
    sys.exit(main())
