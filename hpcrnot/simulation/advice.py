"""All warnings for a job whose numerics cannot carry its physics, or that is unlikely to be meant as written."""

from hpcrnot.model.advice import schedule_warnings
from hpcrnot.model.scales import fastest_momentum, scales
from hpcrnot.space.space import Demands
from hpcrnot.system import System


def numerical_warnings(system: System, ip: float, ion_ip: float) -> list[str]:
    """`ip` and `ion_ip` are the ionisation potentials of the atom and of its ion; NaN in a trap."""
    job, model = system.job, system.model
    scale = scales(job, model)
    cutoff = max(scale.highest_photon(ip, ion_ip), model.field.highest_carrier)
    demands = Demands(cutoff, fastest_momentum(model, scale), scale.quiver_radius if ip > 0 else 0.0)
    of_space, of_method = system.space.demand_warnings(demands), system.method.speed_warnings(model)
    return [*job.doubts, *of_space, *schedule_warnings(job, model, cutoff), *of_method]
