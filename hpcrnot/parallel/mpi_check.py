"""Which MPI is installed, and a trial start of it. Importing this module starts nothing."""

import subprocess
from collections.abc import Sequence
from pathlib import Path

from hpcrnot.parallel.children import launched
from hpcrnot.parallel.library import Library, import_unstarted, mapped_files

_AS_ROOT = {"OMPI_ALLOW_RUN_AS_ROOT": "1", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1"}  # a trial must start there too


def mpi_library() -> Library:
    """Loads the library but does not start it, which on a login node may end the process."""
    mpi = import_unstarted(finalize=True)
    files = (file for file in mapped_files() if Path(file).name.startswith(("libmpi.", "libmpich.", "libmpi_")))
    vendor, version = mpi.get_vendor()
    return Library(vendor, version, next(files, ""))


def try_start(command: Sequence[str], seconds: float) -> subprocess.CompletedProcess[str]:
    """Run a launcher's command line. One that hangs is ended, and counts as failed."""
    with launched(command, _AS_ROOT, stdout=subprocess.PIPE, stderr=subprocess.PIPE, errors="replace") as process:
        try:
            stdout, stderr = process.communicate(timeout=seconds)
        except subprocess.TimeoutExpired:
            return subprocess.CompletedProcess(command, 1, "", f"no answer within {seconds:g} s")
    return subprocess.CompletedProcess(command, process.returncode, stdout, stderr)
