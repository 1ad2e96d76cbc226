"""What a release has offered works for ever: these lists may grow, but nothing in them may change."""

import argparse
import ast
import dataclasses
import inspect
import re
from importlib import import_module
from pathlib import Path

import pytest

import hpcrnot
from hpcrnot.job.keys import KEYS
from tests.launch import ROOT, on_ranks

# Arguments after a * are taken by keyword only. Those before it may be given by position too.
FUNCTIONS = {
    "load_job": "source settings",
    "job_from_dict": "tables name",
    "with_settings": "job settings",
    "find_levels": "job count * comm",
    "run": "job directory * observables comm resume overwrite walltime stop_at progress",
    "density_observable": "name units function",
    "pair_observable": "name units first second",
    "open_result": "directory",
    "open_state": "directory",
    "spectrum": "source kind * damping window padding form probe column_density resolution reference",
    "electrons": "source axis * cone toward",
    "anisotropy": "source band * orders",
    "momentum_map": "source * projected level band",
    "cross_sections": "source photons",
    "energy_sharing": "source band",
    "coplanar": "source energies first_angle",
    "pair_directions": "source band",
    "streaking": "scan band * cone",
    "rabbitt": "scan * cone toward",
    "harmonics": "run kind * damping window form",
    "bursts": "run band * orders window form",
    "open_scan": "directory",
    "record_of": "result probe",
    "landmarks": "result",
    "compare": "result reference",
    "fit_lines": "record low high * damping window form",
    "harmonic_yields": "spectrum fundamental",
    "gabor_map": "record width highest",
    "classical_returns": "record longest",
    "distance": "values reference cell",
    "density_distance": "frames reference",
    "band_changes": "spectrum reference edges",
    "Record": "time field acceleration pulse_end kicks dipole",
    "Frames": "time x density",
    "check": "job * probe comm",
    "status": "directory * verify",
    "plot": "source panels * kind damping window padding axis band scale "
    "form probe column_density resolution reference",
    "scan": "job directory vary * observables comm groups walltime progress",
    "converge": "job directory * refine tolerance comm overwrite walltime progress until band",
    "suggest": "job * tolerance comm",
    "scaling": "job directory ranks * weak repeats seconds launcher comm overwrite progress",
    "open_scaling": "directory",
    "project_scaling": "job * latency bandwidth ranks_per_node node_memory seconds comm",
}
ATTRIBUTES = {
    "Job": "name duration atom grid absorber pulses method initial time output spectrum checkpoint fft photoelectrons "
    "parameters",
    "Levels": "energies ion_energy ionisation_potential occupations density x r labels",
    "Result": "job name complete ground_energy ion_energy ranks propagation_seconds time field norm dipole "
    "acceleration x density_time density energy occupations extras datasets to_xarray r radial_density "
    "run_id stretches warnings refinements",
    "Wavefunction": "job time complete norm psi natural_orbitals",
    "Spectrum": "omega value kind megabarn imaginary doubts doubtful errors",
    "Harmonics": "marks kind orders yields phases emission_times doubts doubtful errors",
    "Bursts": "band time intensity bursts",
    "Electrons": "axis points single total double same_side channel_energies yields channels single_errors "
    "total_errors yield_errors doubtful_share",
    "Anisotropy": "names channels energies spectra betas band yields means beta_errors mean_errors",
    "MomentumMap": "along across values projected channel",
    "CrossSections": "photons unit names channels photon_energies values brightest double errors double_error",
    "EnergySharing": "shares values band probability",
    "Coplanar": "energies first_angle angles values",
    "PairDirections": "angles values band",
    "Delays": "kind names energies delays errors box_errors light_delays contrasts times signals fits "
    "electron_energies spectra",
    "Check": "method grid ip pulse_length photon_energy ponderomotive quiver_radius keldysh cutoffs samples frames end "
    "steps step rank_bytes series_bytes node_bytes backend seconds advice warnings",
    "Status": "description complete running time end samples norm checkpoint_time ranks propagation_seconds "
    "run_id stretches warnings",
    "Scan": "directory complete points column",
    "Convergence": "kind edges trusted refinements errors error band until ending cause unchecked",
    "Suggestion": "job text reasons seconds rank_bytes warnings",
    "Scaling": "columns missing",
    "Projection": "columns",
} | dict.fromkeys(["Observable", "HpcrnotError", "InputError", "RunError", "__version__"], "")
OF_SPECTRA = "--kind --damping --window --form --probe --column-density --resolution"
COMMANDS = {
    "example": "NAME",
    "check": "JOB --set --no-probe",
    "ground": "JOB --set --levels --json",
    "run": "JOB --set --out --resume --overwrite --walltime --stop-at",
    "resume": "DIR --set --walltime --stop-at",
    "status": "DIR --json --verify",
    "spectrum": f"DIR --csv --json --padding --reference {OF_SPECTRA}",
    "plot": f"DIR --out --panel --axis --scale --band --padding --reference {OF_SPECTRA}",
    "harmonics": f"DIR --json --csv {OF_SPECTRA}",
    "bursts": "DIR --band --orders --json --csv --window --form",
    "electrons": "DIR --axis --double --csv --json --anisotropy --map --image --cross-section --streaking --rabbitt "
    "--cone --toward --band --orders --level --plot --sharing --directions --coplanar",
    "lines": "DIR --band --json --csv --damping --window --form --probe",
    "compare": f"DIR --reference --json {OF_SPECTRA}",
    "converge": "JOB --set --out --refine --tolerance --walltime --overwrite --json --until --band",
    "suggest": "JOB --set --tolerance",
    "scan": "JOB --set --vary --out --groups --walltime --band",
    "scaling": "JOB --set --out --seconds --ranks --weak --repeats --launcher --overwrite --batch --ranks-per-node "
    "--measure --collect --project --latency --bandwidth --node-memory",
    "doctor": "",
}
JOB_KEYS = {
    "atom": "dimensions nuclear_charge nuclear_softening electron_softening spin potential potential_file interaction "
    "interaction_file potential_columns potential_units potential_interpolation interaction_columns interaction_units "
    "interaction_interpolation potential_quantity",
    "grid": "points spacing radius max_l max_m max_multipole first_element jumps",
    "absorber": "width strength power",
    "method": "name orbitals ion_levels equations gauge",
    "initial": "level run",
    "time": "free end sample step tolerance",
    "output": "density_every occupations orbitals ionisation_radius populations entropy snapshots snapshot_bins "
    "ion ion_levels",
    "photoelectrons": "momentum points angles levels double",
    "spectrum": "kind damping window form probe column_density resolution",
    "checkpoint": "every backend",
    "fft": "planner",
    "pulse": "wavelength omega intensity envelope cycles ramp_cycles fwhm cep chirp delay kick file field duration "
    "columns units quantity interpolation peak",
    "parameters": "",
    "derived": "width step tolerance density_every momentum points max_m max_multipole first_element "
    "ion_levels orbitals angles",
}
BUNDLED = "fano h2 hhg knee lithium_ion quantum_dot quick transient_absorption ati double_ionisation streaking"
BUNDLED += " helium_absorption helium_fano helium_harmonics helium_lorentz helium_ati helium_rabbitt"
BUNDLED += " helium_pairs helium_two_photons"


def words_of(signature):
    """As in `FUNCTIONS`."""
    parameters = signature.parameters.values()
    assert all(one.kind in (one.POSITIONAL_OR_KEYWORD, one.KEYWORD_ONLY) for one in parameters)
    by_keyword = [one.name for one in parameters if one.kind == one.KEYWORD_ONLY]
    positional = [one.name for one in parameters if one.kind != one.KEYWORD_ONLY]
    return [*positional, "*", *by_keyword] if by_keyword else positional


def test_the_public_names_are_those_that_were_promised():
    assert sorted(hpcrnot.__all__) == sorted(FUNCTIONS | ATTRIBUTES) == dir(hpcrnot)
    assert not hasattr(hpcrnot, "run_job")


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_function_takes_its_arguments_and_its_docstring_explains_each(name):
    function, promised = getattr(hpcrnot, name), FUNCTIONS[name].split()
    signature = inspect.signature(function)
    assert words_of(signature)[: len(promised)] == promised
    assert all(one.default is not one.empty for key, one in signature.parameters.items() if key not in promised)
    docstring = inspect.getdoc(function)
    assert re.findall(r"^    (\w+): \S", docstring.partition("Args:")[2], re.MULTILINE) == list(signature.parameters)
    assert inspect.isclass(function) or "\nReturns:\n" in docstring


@pytest.mark.parametrize("name", [name for name in ATTRIBUTES if ATTRIBUTES[name]])
def test_a_class_has_its_attributes_and_its_docstring_names_each(name):
    kind = getattr(hpcrnot, name)
    members = {field.name for field in dataclasses.fields(kind)} | set(vars(kind))
    assert set(ATTRIBUTES[name].split()) <= members
    attributes = [word for word in ATTRIBUTES[name].split() if not inspect.isfunction(vars(kind).get(word))]
    assert [word for word in attributes if not re.search(rf"\b{word}[,:]", kind.__doc__)] == []


def test_the_manual_and_type_checkers_see_the_public_names():
    table = (ROOT / "docs/reference.md").read_text().partition("## What is public")[2]
    cells = " ".join(re.findall(r"^\| (`.*?) \|", table, re.MULTILINE))
    listed = {name: " ".join(re.findall(r"\w+|\*", words)) for name, words in re.findall(r"`(\w+)(\(.*?\))?`", cells)}
    assert listed == FUNCTIONS | dict.fromkeys(ATTRIBUTES, "")
    imports = [node for node in ast.walk(ast.parse(inspect.getsource(hpcrnot))) if isinstance(node, ast.ImportFrom)]
    typed = {alias.asname: node.module for node in imports for alias in node.names if alias.asname}
    assert typed == {name: getattr(hpcrnot, name).__module__ for name in hpcrnot.__all__ if name != "__version__"}


def test_each_command_has_its_flags():
    found = {}
    for name in import_module("hpcrnot.cli.main").COMMANDS:
        import_module(f"hpcrnot.cli.{name}").add_arguments(parser := argparse.ArgumentParser(add_help=False))
        found[name] = {flag for action in parser._actions for flag in action.option_strings or [action.metavar]}
    assert found == {name: set(flags.split()) for name, flags in COMMANDS.items()}


def test_each_table_has_its_keys():
    assert {table: set(keys) for table, keys in KEYS.items()} == {
        table: set(keys.split()) for table, keys in JOB_KEYS.items()
    }


def test_the_bundled_jobs_and_the_batch_script_lie_in_hpcrnot_jobs():
    (folder,) = map(Path, import_module("hpcrnot.jobs").__path__)
    assert {path.stem for path in folder.glob("*.toml")} == set(BUNDLED.split())
    assert all(hpcrnot.load_job(name).name == name for name in BUNDLED.split())
    script = (folder / "slurm" / "requeue.sh").read_text()
    assert "${HPCRNOT_LAUNCHER:-srun}" in script
    assert "${HPCRNOT_MARGIN:-120}" in script


def how_ranks_meet(world):
    from hpcrnot.parallel.window import window_suits

    world.oversubscribed = False
    return window_suits(world, 1), world.yields


@pytest.mark.slow
@pytest.mark.parametrize(("exchange", "yields"), [("auto", "0"), ("messages", "1")])
def test_the_variables_of_the_environment_are_heeded(exchange, yields):
    found = on_ranks(2, how_ranks_meet, env={"HPCRNOT_EXCHANGE": exchange, "HPCRNOT_YIELD": yields})
    assert found == (exchange == "auto", yields == "1")


def test_every_variable_in_the_manual_is_one_of_those():
    pages = "".join(page.read_text() for page in ROOT.glob("docs/*.md"))
    assert set(re.findall(r"HPCRNOT_(\w+)", pages)) == {"EXCHANGE", "YIELD", "RANKS", "LAUNCHER", "MARGIN"}
