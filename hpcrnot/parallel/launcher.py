"""What the launcher says about this process, and joining its other ranks. Importing this module starts nothing."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from types import ModuleType
from typing import TYPE_CHECKING, NamedTuple

from hpcrnot.errors import InputError, RunError
from hpcrnot.parallel import library, slurm

if TYPE_CHECKING:
    from hpcrnot.parallel.world import World


class _Launcher(NamedTuple):
    name: str
    rank_variable: str
    size_variable: str
    tells_size: bool = True  # or else its size variable, if it has one, counts only this node's ranks


_OPEN_MPI = "Open MPI's mpiexec"
# The order matters. Inside an allocation, mpiexec starts its own daemons through srun, and the ranks inherit srun's
# variables. srun's own plugins set those of PALS and PMIx, which tell less.
_LAUNCHERS = (
    _Launcher(_OPEN_MPI, "OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE"),
    _Launcher("a PMI launcher (MPICH's mpiexec, or srun --mpi=pmi2)", "PMI_RANK", "PMI_SIZE"),
    _Launcher("MVAPICH's mpirun_rsh", "MV2_COMM_WORLD_RANK", "MV2_COMM_WORLD_SIZE"),
    _Launcher("flux run", "FLUX_TASK_RANK", "FLUX_JOB_SIZE"),
    _Launcher("jsrun", "JSM_NAMESPACE_RANK", "JSM_NAMESPACE_SIZE"),
    _Launcher("srun", "SLURM_PROCID", "SLURM_STEP_NUM_TASKS"),
    _Launcher("PALS (mpiexec or aprun)", "PALS_RANKID", "PALS_LOCAL_SIZE", tells_size=False),
    _Launcher("a PMIx launcher", "PMIX_RANK", "", tells_size=False),
)
_RANK_VARIABLES = {name for one in _LAUNCHERS for name in (one.rank_variable, one.size_variable) if name}
# How a rank finds its launcher.
_CONTACTS = ("PMI_", "PMIX_", "HYDRA_", "OMPI_COMM_WORLD_", "OMPI_UNIVERSE_", "OMPI_MCA_orte_", "OMPI_MCA_ess")


class Launch(NamedTuple):
    launcher: str = "no launcher"
    size: int = 1
    rank: int = 0
    size_is_known: bool = True  # or else there are at least `size` ranks

    @property
    def may_have_peers(self) -> bool:
        """Whether other ranks may have been started. All ranks agree on this, as they need not on `size > 1`."""
        return self.size > 1 or not self.size_is_known


def launch() -> Launch:
    """Who started this process, as which of how many."""
    inherited = _inherited_variables()
    numbers = {
        name: int(text) for name in _RANK_VARIABLES - inherited if (text := os.environ.get(name, "")).isdecimal()
    }
    for launcher in _LAUNCHERS:
        rank = numbers.get(launcher.rank_variable, 0)
        if launcher.tells_size and launcher.size_variable in numbers:
            return Launch(launcher.name, numbers[launcher.size_variable], rank)
        if not launcher.tells_size and launcher.rank_variable in numbers:
            return Launch(launcher.name, max(numbers.get(launcher.size_variable, 1), rank + 1), rank, False)
    return Launch()


def environment_for_new_ranks() -> dict[str, str]:
    """The environment for a launcher that we start. Its ranks must not report to the launcher that started us."""
    environment = dict(os.environ)
    at_prompt = slurm.is_alone_in_step(_RANK_VARIABLES)
    if at_prompt:  # the prompt's step holds the cores, and a new one would wait for them
        environment.setdefault("SLURM_OVERLAP", "1")
    if at_prompt or launch() != Launch():
        for name in os.environ:
            if name.startswith(_CONTACTS) or (name in _RANK_VARIABLES and not name.startswith("SLURM_")):
                del environment[name]
    return environment


def start_world() -> "World":
    """Starts MPI for the command, whose main thread alone calls it, and for which nobody else could start it."""
    require_matching_launcher(running_mpi("funneled", insist=True))
    from hpcrnot.parallel.world import World

    return World()


def running_mpi(threads: library.ThreadLevel, insist: bool = False) -> ModuleType:
    """mpi4py's `MPI`, fit for this thread to call. To `insist` is to start it though mpi4py's `initialize` is off."""
    try:
        may_start = insist or library.may_start_unasked()
        mpi = library.import_unstarted(finalize=may_start)
    except (ImportError, RuntimeError) as error:
        cause = str(error).partition("\n")[0]
        raise RunError(
            f"MPI cannot be started ({cause}). Load your cluster's MPI module, or on a laptop run `pip install mpich`."
        ) from error
    found = library.Library(*mpi.get_vendor())
    library.protect_parallel_writes(found)
    if may_start and not mpi.Is_initialized():
        lacks_pmix = found.vendor == "MPICH" and "pmix" not in mpi.Get_library_version().lower()
        if launch().launcher == _OPEN_MPI and lacks_pmix:
            raise _mismatch(found.vendor)  # it would abort as it starts
        with _without_inherited_variables():
            library.start(mpi, threads)
    library.require_usable(mpi)
    library.unlink_shared_memory()
    return mpi


def require_matching_launcher(mpi: ModuleType) -> None:
    """Refuses a launcher that has started separate programs, which would all write the same files."""
    if mpi.COMM_WORLD.Get_size() == 1 < launch().size:
        raise _mismatch(mpi.get_vendor()[0])


def _inherited_variables() -> set[str]:
    return slurm.variables_of_step() if slurm.is_alone_in_step(_RANK_VARIABLES) else slurm.variables_of_earlier_step()


@contextmanager
def _without_inherited_variables() -> Iterator[None]:
    """Hides the variables of a Slurm step that is not ours.

    Only Slurm's own come back, which a later srun needs. An MPI that starts alone sets the others for itself.
    """
    hidden = {name: os.environ.pop(name) for name in _inherited_variables()}
    try:
        yield
    finally:
        os.environ.update({name: value for name, value in hidden.items() if name.startswith("SLURM_")})


def _mismatch(vendor: str) -> InputError:
    started = launch()
    count = str(started.size) if started.size_is_known else f"at least {started.size}"
    return InputError(
        f"{started.launcher} started {count} processes, which the MPI library ({vendor}) cannot join: "
        "the launcher does not match the library. Use the mpiexec that came with the library, "
        "or give srun the right --mpi option. `hpcrnot doctor` shows what is in use."
    )
