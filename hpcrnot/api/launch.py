"""What the launcher says before MPI is started. Even `hpcrnot --help` asks, so this imports next to nothing."""

from hpcrnot.parallel.launcher import launch


def is_first_rank() -> bool:
    return launch().rank == 0


def may_have_peers() -> bool:
    return launch().may_have_peers
