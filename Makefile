PYTHON ?= python3
MPICC ?= mpicc
# That of `make newest-check`: the newest on PATH or in pyenv.
NEWEST_PYTHON = $(shell $(PYTHON) tests/versions/newest_python.py)
# `auto` takes the machine's MPI if it works and the MPICH wheel if not; `wheel` always takes the wheel.
MPI = auto
# More options for the `hpcrnot run` of `make run`, such as --walltime 1h.
OPTIONS =
RANKS = $(shell .venv/bin/python -c 'import os, psutil; usable = getattr(os, "sched_getaffinity", lambda _: range(os.cpu_count())); \
	print(min(len(usable(0)), psutil.cpu_count(logical=False) or os.cpu_count()))')

IN_VENV = PATH="$$PWD/.venv/bin:$$PATH"
PYTEST = $(IN_VENV) python -m pytest --numprocesses auto --maxprocesses 8 --dist worksteal
ON_EACH_VERSION = tests/versions/jobs_check.py tests/numerics
PIP_INSTALL = -m pip install --quiet --disable-pip-version-check

# Without these, Open MPI refuses to start in a container, where one is root.
export OMPI_ALLOW_RUN_AS_ROOT = 1
export OMPI_ALLOW_RUN_AS_ROOT_CONFIRM = 1

.PHONY: help run test test-slow bounds-check lint docs bench figures helium kills slurm-check tcp-check nodes-check lowest-check newest-check env parallel-env clean
.DELETE_ON_ERROR:

help: ## this list
	@awk -F ':.*## ' '/^[a-z-]+:.*## / {printf "make %-14s%s\n", $$1, $$2}' Makefile

run: env ## helium's harmonic spectrum, on all cores (or RANKS=n)
	$(IN_VENV) mpiexec -n $(RANKS) .venv/bin/python -m hpcrnot run hhg --out runs/hhg --resume $(OPTIONS)
	.venv/bin/python -m hpcrnot plot runs/hhg --out runs/hhg/overview.png
	@echo "The plot is $$PWD/runs/hhg/overview.png"

test: env ## the tests, on all cores, without the slow ones
	$(PYTEST) -m "not slow"

test-slow: env ## the slow tests
	$(PYTEST) -m slow

bounds-check: env ## short jobs of every solver on awkward sizes, with the bounds of all compiled loops checked
	NUMBA_BOUNDSCHECK=1 $(PYTEST) tests/contract/bounds_check.py

lint: .venv/lint-installed ## style, types and import rules
	.venv/bin/ruff check .
	.venv/bin/ruff format --check .
	.venv/bin/mypy
	.venv/bin/lint-imports

docs: .venv/docs-installed ## the manual as a site, in build/site; a broken link is an error
	.venv/bin/sphinx-build --quiet --fail-on-warning --fresh-env --conf-dir docs --doctree-dir build/doctrees . build/site
	@echo "Open $$PWD/build/site/index.html"

bench: env ## the benchmarks; the comparison with mpi4py-fft needs a C compiler and FFTW's headers
	.venv/bin/python $(PIP_INSTALL) --no-deps iDEA-latest tqdm
	-.venv/bin/python $(PIP_INSTALL) --no-deps mpi4py-fft
	$(IN_VENV) python -m benchmarks

figures: env ## the paper's four figures; goes on where it was interrupted
	$(IN_VENV) python jobs/paper/figures.py

helium: env ## real helium against its published numbers; goes on where it was interrupted
	$(IN_VENV) OPENBLAS_NUM_THREADS=1 mpiexec -n $(RANKS) python jobs/helium/published.py

kills: env ## kill runs of all solvers 300 times at random moments, and resume them
	HPCRNOT_KILLS=300 $(PYTEST) tests/contract/test_kills.py

slurm-check: env ## the batch script through its requeues, under a private Slurm (as root)
	$(IN_VENV) python -m tests.cluster.slurm_check

tcp-check: parallel-env ## all solvers with Open MPI forced onto TCP
	.venv-parallel/bin/python -m tests.cluster.tcp_check

nodes-check: env ## all solvers on two hosts made of namespaces, of which one is killed (as root)
	$(IN_VENV) python -m tests.cluster.nodes_check

lowest-check: .venv-lowest/installed ## real jobs on the lowest versions that setup.cfg allows; needs Python 3.11
	PATH="$$PWD/.venv-lowest/bin:$$PATH" python -m pytest tests/versions/lowest_check.py $(ON_EACH_VERSION)

newest-check: .venv-newest/installed ## real jobs on the newest Python and packages, with deprecations as errors
	PATH="$$PWD/.venv-newest/bin:$$PATH" \
	PYTHONWARNINGS=error::DeprecationWarning,error::PendingDeprecationWarning,error::FutureWarning \
	python -m pytest tests/versions/newest_check.py $(ON_EACH_VERSION)

env: .venv/installed ## build .venv, with the MPICH wheel if the machine has no MPI that works

parallel-env: .venv-parallel/installed ## build .venv-parallel, on the machine's own MPI and parallel HDF5

clean: ## remove the environments and caches, but no run
	rm -rf .venv .venv-lowest .venv-newest .venv-parallel build dist *.egg-info .hypothesis .*_cache
	find . -name __pycache__ -prune -exec rm -rf {} +

# $(call make_venv,DIRECTORY)
define make_venv
@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null || { \
	echo "hpcrnot needs Python 3.11 or newer, and $(PYTHON) is $$($(PYTHON) -V 2>/dev/null || echo missing or too old)." \
	"Name another: make $(MAKECMDGOALS) PYTHON=python3.12" >&2; exit 1; }
@$(1)/bin/python -m pip --version >/dev/null 2>&1 || $(PYTHON) -m venv $(1) || { \
	echo "$(PYTHON) cannot make an environment. On Debian or Ubuntu: apt-get install python3-venv" >&2; exit 1; }
endef

.venv/installed: setup.cfg
	$(call make_venv,.venv)
	.venv/bin/python $(PIP_INSTALL) --editable '.[test]'
	@if [ "$(MPI)" = auto ] && ($(IN_VENV) && command -v mpiexec && python -m hpcrnot doctor) >/dev/null 2>&1; \
	then echo "Using the MPI of $$($(IN_VENV) && command -v mpiexec)"; \
	else echo "Using the MPICH wheel" && .venv/bin/python $(PIP_INSTALL) --editable '.[mpich]'; fi
	@touch $@

.venv/lint-installed .venv/docs-installed: .venv/%-installed: .venv/installed
	.venv/bin/python $(PIP_INSTALL) --editable '.[$*]'
	@touch $@

.venv-lowest/installed: setup.cfg tests/versions/pins.py
	$(call make_venv,.venv-lowest)
	.venv-lowest/bin/python tests/versions/pins.py > .venv-lowest/pins.txt
	.venv-lowest/bin/python $(PIP_INSTALL) --only-binary :all: --constraint .venv-lowest/pins.txt --editable '.[test,mpich]'
	@touch $@

.venv-newest/installed: setup.cfg
	"$(NEWEST_PYTHON)" -m venv --clear .venv-newest
	.venv-newest/bin/python $(PIP_INSTALL) --only-binary :all: --editable '.[test,mpich]'
	@touch $@

# An active .venv would put the MPICH wheel's mpicc and mpiexec before the machine's own.
NO_VENV = PATH="$$(printf %s "$$PATH" | tr : '\n' | grep -v '/\.venv/bin/*$$' | paste -s -d : -)"
HDF5_PACKAGE = $(or $(HDF5_PKGCONFIG_NAME),$(shell for name in hdf5-mpi hdf5-openmpi hdf5-mpich hdf5; \
	do pkg-config --exists $$name 2>/dev/null && echo $$name && break; done))
HDF5_CHOICE = $(if $(HDF5_DIR),HDF5_DIR="$(HDF5_DIR)",$(addprefix HDF5_PKGCONFIG_NAME=,$(HDF5_PACKAGE)))
HDF5_HEADERS = $(if $(HDF5_DIR),-I"$(HDF5_DIR)/include",$(shell pkg-config --cflags $(HDF5_PACKAGE) 2>/dev/null))
# Both packages are thin wrappers: more optimisation only makes the build longer.
WRAPPER_CFLAGS = -O1 -g0
# pip's cache could hold a build against another MPI, and an isolated build of h5py would compile mpi4py again.
COMPILE = $(NO_VENV) CFLAGS="$(WRAPPER_CFLAGS)" MPICC="$(MPICC)" .venv-parallel/bin/python $(PIP_INSTALL) \
	--force-reinstall --no-cache-dir --no-build-isolation --no-deps --no-binary mpi4py,h5py

.venv-parallel/compiled:
	@$(NO_VENV) && command -v $(firstword $(MPICC)) >/dev/null || { \
		echo "No $(MPICC) on PATH. Load your cluster's MPI module, or name its C compiler: make parallel-env MPICC=cc" >&2; \
		echo "On Debian or Ubuntu: apt-get install openmpi-bin libhdf5-openmpi-dev pkg-config" >&2; exit 1; }
	@echo '#include <H5pubconf.h>' | $(NO_VENV) $(MPICC) $(HDF5_HEADERS) -E -dM -x c - 2>/dev/null | grep -q H5_HAVE_PARALLEL || { \
		echo "No parallel HDF5 found. Load your cluster's module, and name its place: make parallel-env HDF5_DIR=/path" >&2; \
		echo "On Debian or Ubuntu: apt-get install libhdf5-openmpi-dev pkg-config" >&2; exit 1; }
	$(call make_venv,.venv-parallel)
	@.venv-parallel/bin/python -c 'import os, sys, sysconfig; sys.exit(not os.path.exists(sysconfig.get_path("include") + "/Python.h"))' || { \
		echo "$(PYTHON) has no header files. On Debian or Ubuntu: apt-get install python3-dev" >&2; exit 1; }
	.venv-parallel/bin/python $(PIP_INSTALL) --upgrade cython numpy packaging pkgconfig setuptools wheel
	@echo "Compiling mpi4py and h5py, which takes a few minutes"
	@$(COMPILE) mpi4py
	@CC="$(MPICC)" HDF5_MPI=ON $(HDF5_CHOICE) $(COMPILE) h5py
	@# The launcher that belongs to this MPI, whatever PATH holds later. Through a link, Open MPI would misplace its prefix.
	@$(NO_VENV) && launcher="$$(dirname "$$(command -v $(firstword $(MPICC)))")/mpiexec" && if [ -x "$$launcher" ]; then \
		printf '#!/bin/sh\nexec "%s" "$$@"\n' "$$launcher" > .venv-parallel/bin/mpiexec && chmod +x .venv-parallel/bin/mpiexec; fi
	@touch $@

.venv-parallel/installed: .venv-parallel/compiled setup.cfg
	.venv-parallel/bin/python $(PIP_INSTALL) --editable '.[test]'
	@touch $@
	@echo "Built. To use and check it: . .venv-parallel/bin/activate && hpcrnot doctor"
