"""What follows from dP / dk dcos θ on Gauss–Legendre nodes. The angles run along the last axis."""

import numpy as np
from numpy.polynomial import legendre

from hpcrnot.arrays import RealArray


def legendre_moments(angular: RealArray) -> RealArray:
    """The a_j of dP / dk dcos θ = ½ Σ a_j P_j(cos θ), for j from 0 on. So a_0 is dP/dk, and β_j is a_j / a_0."""
    count = angular.shape[-1]
    cosines, weights = legendre.leggauss(count)
    return angular @ (legendre.legvander(cosines, count - 1) * weights[:, None] * (2 * np.arange(count) + 1))


def within_cone(angular: RealArray, half_angle: float, toward: float) -> RealArray:
    """dP/dk within a cone whose axis is at the angle `toward` from +z, by the theorem of Funk and Hecke."""
    count = angular.shape[-1]
    integrals = legendre.legval(np.cos(half_angle), legendre.legint(np.eye(count), lbnd=1))
    return np.maximum(
        legendre_moments(angular) @ (-integrals * legendre.legvander(np.cos(toward), count - 1)[0] / 2), 0
    )


def momentum_density(momenta: RealArray, angular: RealArray, along: RealArray, across: RealArray) -> RealArray:
    """dP/d³k at each pair of momenta along and across the polarisation. `angular` has the shape (momenta, angles)."""
    from scipy.interpolate import RectBivariateSpline

    polar = np.linspace(0, np.pi, 4 * angular.shape[1])
    values = legendre_moments(angular) @ legendre.legvander(np.cos(polar), angular.shape[1] - 1).T
    spline = RectBivariateSpline(
        momenta, polar, values / (4 * np.pi * momenta[:, None] ** 2), kx=min(len(momenta) - 1, 3)
    )
    sizes = np.hypot(along[:, None], across)
    found = spline.ev(np.maximum(sizes, momenta[0]), np.arctan2(abs(across), along[:, None]))
    return np.where(sizes <= momenta[-1], np.maximum(found, 0), 0.0)


def projected_density(momenta: RealArray, angular: RealArray, along: RealArray, across: RealArray) -> RealArray:
    """That density, integrated over the third momentum: Abel's transform, by narrow rings."""
    edges = np.linspace(0, momenta[-1], max(len(momenta), 2 * len(across)) + 1)
    rings = momentum_density(momenta, angular, along, (edges[1:] + edges[:-1]) / 2)
    chords = 2 * np.sqrt(np.maximum(edges[:, None] ** 2 - across**2, 0))
    return rings @ np.diff(chords, axis=0)
