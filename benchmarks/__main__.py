"""Run the benchmarks, each in a process of its own. Leave the machine alone meanwhile."""

import argparse
import os
import subprocess
import sys
from importlib.util import find_spec

from benchmarks.pairing import python_on

# name: ranks, the module with its arguments, and the peer that it needs
BENCHMARKS = {
    "floor": (1, "floor", None),
    "ranks": (2, "ranks", None),
    "overhead": (1, "overhead", None),
    "commit": (1, "commit", None),
    "tolerance": (1, "tolerance", None),
    "estimate": (1, "estimate", None),
    "suggested": (1, "suggested", None),
    "until": (1, "until", None),
    "absorbed": (1, "absorbed", None),
    "sphere": (2, "sphere", None),
    "exact-sphere": (2, "exact_sphere", None),
    "coupling": (2, "coupling", None),
    "strang": (1, "peers strang", None),
    "idea": (1, "peers idea", "iDEA"),
    "mpi4py-fft": (2, "peers mpi4py_fft", "mpi4py_fft"),
    "checkpoint": (1, "checkpoint", None),
    "memory": (1, "memory bounds", None),
    "growth": (1, "memory growth", None),
    "crossover": (1, "crossover", None),
}

parser = argparse.ArgumentParser(
    prog="python -m benchmarks",
    description=__doc__,
    epilog="Name `commit` last, as all words after it are its own: see `python -m benchmarks commit --help`.",
)
parser.add_argument("names", nargs="*", metavar="NAME", help=f"any of {', '.join(BENCHMARKS)} (default: all)")
last = sys.argv.index("commit") + 1 if "commit" in sys.argv else len(sys.argv)
names = parser.parse_args(sys.argv[1:last]).names or list(BENCHMARKS)
if unknown := set(names) - set(BENCHMARKS):
    parser.error(f"no benchmark is named {', '.join(sorted(unknown))}")

os.environ["OPENBLAS_NUM_THREADS"] = os.environ["OMP_NUM_THREADS"] = "1"
failed = False
for name in names:
    ranks, words, peer = BENCHMARKS[name]
    if peer and not find_spec(peer):
        print(f"{name}: NOT MEASURED, as {peer} is not installed; `make bench` tries to install it", flush=True)
        failed = True
    else:
        command = [*python_on(ranks), "-m", *f"benchmarks.{words}".split()]
        failed |= bool(subprocess.run(command + (sys.argv[last:] if name == "commit" else []), timeout=7200).returncode)
sys.exit(failed)
