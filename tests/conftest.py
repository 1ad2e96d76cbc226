import os

# Ranks times BLAS threads would oversubscribe the machine; this must precede the import of NumPy.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# Tests start more ranks than there are cores, and in CI as root.
os.environ.setdefault("HPCRNOT_YIELD", "1")
os.environ.setdefault("OMPI_MCA_rmaps_base_oversubscribe", "1")
os.environ.setdefault("PRTE_MCA_rmaps_default_mapping_policy", ":oversubscribe")
os.environ.setdefault("OMPI_ALLOW_RUN_AS_ROOT", "1")
os.environ.setdefault("OMPI_ALLOW_RUN_AS_ROOT_CONFIRM", "1")

from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


def pytest_collection_modifyitems(items):
    """The tutorial is by far the longest test. Started last, it would leave the other cores idle."""
    items.sort(key=lambda item: item.path.name != "test_docs.py")
