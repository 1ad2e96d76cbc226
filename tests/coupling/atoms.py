"""Small jobs for close coupling."""

from hpcrnot.job.changing import with_settings
from hpcrnot.job.reading import job_from_dict
from tests.contract.rows import BOXES, DRIVEN_ATOM

COUPLING = "method.name=close-coupling"


def small(dimensions, *settings):
    """The contract's driven atom, kicked early."""
    base = job_from_dict({"atom": {"dimensions": dimensions}} | BOXES[dimensions] | DRIVEN_ATOM, "small")
    return with_settings(with_settings(base, [COUPLING, "pulse.1.delay=0.2"]), settings)
