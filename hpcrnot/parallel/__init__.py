"""Start-up and abort, shares of rows and pairs, and their exchange: the only importer of mpi4py."""
