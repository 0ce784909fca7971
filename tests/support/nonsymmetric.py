"""Problems with exponential and power cones whose answers are planted."""

import numpy as np
import scipy.sparse as sp

from sparseqp import Cones, Problem


def boundary_pair(rng, exponent, spread):
    """A point of the boundary and its normal. An exponent of 0 means exponential, and None second-order."""
    rho, sign = spread * rng.normal(), rng.choice([-1, 1])
    if exponent is None:
        s, lam = np.array([1, np.cos(rho), np.sin(rho)]), np.array([1, -np.cos(rho), -np.sin(rho)])
    elif exponent:
        u, v = np.exp((1 - exponent) * rho), np.exp(-exponent * rho)
        s, lam = np.array([u, v, sign]), np.array([exponent / u, (1 - exponent) / v, -sign])
    else:
        s, lam = np.array([rho, 1, np.exp(rho)]), np.array([-1, rho - 1, np.exp(-rho)])
    return s / np.linalg.norm(s), lam / np.linalg.norm(lam)


def complementary_pair(rng, exponent, spread):
    """Mostly on the boundary; otherwise one is inside, as a sum of points of the boundary, and the other 0."""
    state, sizes = rng.choice(3, p=[0.7, 0.2, 0.1]), rng.uniform(0.3, 3, (2, 1))
    if state == 0:
        return sizes * boundary_pair(rng, exponent, spread)
    return (
        sizes * np.mean([boundary_pair(rng, exponent, 1.5) for _ in range(6)], axis=0) * np.eye(2)[state - 1][:, None]
    )


def cone_of(F, g, exponent):
    return Cones(F, g) if exponent is None else Cones.power(F, g, exponent) if exponent else Cones.exponential(F, g)


def planted(rng, kinds, count=12, *, curved=True, decades=0.0, spread=1.5):
    """The problem and its x. Variables, cones and the cost are in units up to so many decades from 1.

    Without a curved objective, the active cones leave no direction free.
    """
    n = 2 * count if curved else count // 2
    x, units, cost = rng.normal(size=n), 10 ** rng.uniform(-decades, decades, n), 10 ** rng.uniform(-decades, decades)
    P = sp.diags_array(rng.uniform(0.5, 2, n) * curved)
    A, y = rng.normal(size=(2, n)), rng.normal(size=2)
    z_box = -rng.uniform(0.5, 2, n) * (rng.random(n) < 0.1)
    q, cones = -(P @ x + A.T @ y + z_box), []
    for kind in rng.choice(kinds, count):
        exponent = {"exponential": 0.0, "power": rng.uniform(0.05, 0.95), "second-order": None}[kind]
        F = rng.normal(size=(3, n)) * (rng.random((3, n)) < (rng.uniform(0, 0.4, (3, 1)) if curved else 1))
        F[:, rng.choice(n, 3, replace=False)] += np.eye(3)
        (s, lam), unit = complementary_pair(rng, exponent, spread), 10 ** rng.uniform(-decades, decades)
        q += F.T @ lam
        cones.append(cone_of(unit * F / units, unit * (s - F @ x), exponent))
    lb = np.where(z_box < 0, x, np.where(rng.random(n) < 0.3, x - 1, -np.inf)) * units
    P = sp.diags_array(cost * P.diagonal() / units**2)
    return Problem(P, cost * q / units, A=A / units, b=A @ x, lb=lb, cones=cones), x * units, units


def without_feasible_point(rng, kinds, count=6):
    """Its Farkas vector is planted."""
    exponents = [0.0 if kind == "exponential" else rng.uniform(0.1, 0.9) for kind in rng.choice(kinds, count)]
    lam = np.concatenate([complementary_pair(rng, exponent, 1.5)[1] for exponent in exponents])
    F, g = rng.normal(size=(3 * count, count)), rng.normal(size=3 * count)
    F, g = F - np.outer(lam, lam @ F) / (lam @ lam), g - lam * (1 + lam @ g) / (lam @ lam)
    cones = [cone_of(*each) for each in zip(np.split(F, count), np.split(g, count), exponents, strict=True)]
    return Problem(None, rng.normal(size=count) * 0, cones=cones)


def unbounded(rng, kinds, count=6):
    """A feasible point and a ray of descent are planted."""
    exponents = [0.0 if kind == "exponential" else rng.uniform(0.1, 0.9) for kind in rng.choice(kinds, count)]
    rate, s = (np.concatenate([complementary_pair(rng, exponent, 1.5)[0] for exponent in exponents]) for _ in range(2))
    F, ray, q = rng.normal(size=(3 * count, 2 * count)), *rng.normal(size=(2, 2 * count))
    F, q = F + np.outer(rate - F @ ray, ray) / (ray @ ray), q - ray * (1 + q @ ray) / (ray @ ray)
    return Problem(
        None, q, cones=[cone_of(*each) for each in zip(np.split(F, count), np.split(s, count), exponents, strict=True)]
    )
