"""The central potential v(r) and the absorber on the nodes."""

import numpy as np

from hpcrnot.arrays import RealArray
from hpcrnot.job.expression import Dual
from hpcrnot.job.settings import AbsorberSettings, Job
from hpcrnot.job.tables.layout import layout_of
from hpcrnot.model.asymptotes import Asymptotes, far_limit
from hpcrnot.model.curves import formula_on, table_on
from hpcrnot.space.sphere.mesh import Mesh


def central_potential(job: Job, r: RealArray) -> Dual:
    """v and its slope at these rising radii."""
    atom = job.atom
    try:
        if atom.potential_file:
            return table_on(job.tables["atom.potential_file"], layout_of(job, "atom.potential_file"), r)
        if atom.potential is not None:
            return formula_on(atom.potential, "r", r, r[0])
    except ValueError as error:
        if atom.potential_file:
            raise job.error("atom.potential_file", f"{atom.potential_file}: {error}") from error
        raise job.error("atom.potential", error) from error
    return -atom.nuclear_charge / r, atom.nuclear_charge / r**2


def find_asymptotes(job: Job, mesh: Mesh) -> Asymptotes:
    if job.atom.potential is None and not job.atom.potential_file:
        return Asymptotes()
    even = np.linspace(mesh.r[0], mesh.r[-1], mesh.size)
    return Asymptotes(far_limit(job.atom.potential, "r", +1, even, central_potential(job, even)[0]))


def absorber_profile(mesh: Mesh, absorber: AbsorberSettings) -> RealArray:
    """Γ(r), of the term −iΓ in each electron's Hamiltonian."""
    if absorber.width == 0:
        return np.zeros(mesh.size)
    depth = np.maximum(0.0, mesh.r - (mesh.radius - absorber.width))
    return absorber.strength * (depth / absorber.width) ** absorber.power
