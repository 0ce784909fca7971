"""Problems with second-order cones whose answers are planted, and their checks in dense arithmetic."""

import numpy as np
import scipy.sparse as sp

from sparseqp import Cones, Problem
from tests.support.checks import TOLERANCE, multipliers, norm, stacked, support

# Where a cone's value and multiplier lie: (boundary, boundary), (apex, inside), (inside, apex), and three degenerate.
STRICT, DEGENERATE = ("boundary", "apex", "inside"), ("both at the apex", "touching", "edge of the apex")


def inside(rng, size):
    tail = rng.normal(size=size - 1)
    return np.append(np.linalg.norm(tail) + 0.3 + rng.random(), tail)


def complementary_pair(rng, size, kind):
    zero, tail = np.zeros(size), rng.normal(size=size - 1)
    edge, opposite = np.append(np.linalg.norm(tail), tail), (0.3 + rng.random()) * np.append(np.linalg.norm(tail), -tail)
    return {
        "boundary": (edge, opposite),
        "apex": (zero, inside(rng, size)),
        "inside": (inside(rng, size), zero),
        "both at the apex": (zero, zero),
        "touching": (edge, zero),
        "edge of the apex": (zero, opposite),
    }[kind]


def matrix(rng, rows, columns):
    return rng.normal(size=(rows, columns)) * (rng.random((rows, columns)) < rng.choice([0.3, 1.0]))


def frame(rng):
    n, sizes = rng.integers(4, 30), rng.choice([2, 3, 3, 4, 7, 25], size=rng.integers(1, 8))
    return n, sizes, matrix(rng, sizes.sum(), n), matrix(rng, rng.integers(0, n // 3 + 1), n), matrix(rng, rng.integers(0, 8), n)


def with_solution(seed, kinds=STRICT, curved=True):
    """Returns the problem and an optimal x, which is the only one if the objective is curved."""
    rng = np.random.default_rng(seed)
    n, sizes, F, A, G = frame(rng)
    s, z_cone = map(np.concatenate, zip(*(complementary_pair(rng, k, rng.choice(kinds)) for k in sizes), strict=True))
    x, root = rng.normal(size=n), rng.normal(size=(n, n)) / np.sqrt(n)
    P = (root.T @ root + 0.3 * np.eye(n)) * curved
    z, z_box = ((0.3 + rng.random(k)) * (rng.random(k) < 0.3) for k in (len(G), n))
    q = -(P @ x + A.T @ rng.normal(size=len(A)) + G.T @ z - z_box - F.T @ z_cone)
    lb = np.where(z_box > 0, x, np.where(rng.random(n) < 0.5, x - 1, -np.inf))
    return Problem(P, q, G, G @ x + (z == 0), A, A @ x, lb, cones=Cones(F, s - F @ x, sizes)), x


def with_farkas_vector(seed):
    """Multipliers are drawn first, and then one row and one limit are set so that they prove infeasibility."""
    rng = np.random.default_rng(seed)
    n, sizes, F, A, G = frame(rng)
    kinds = rng.choice(STRICT, len(sizes))
    z_cone = np.concatenate([inside(rng, sizes[0]), *(complementary_pair(rng, *each)[1] for each in zip(sizes[1:], kinds[1:], strict=True))])
    y, z, g, b, h = rng.normal(size=len(A)), rng.random(len(G)), rng.normal(size=len(F)), rng.normal(size=len(A)), rng.normal(size=len(G))
    F[0] += (A.T @ y + G.T @ z - F.T @ z_cone) / z_cone[0]
    g[0] -= (b @ y + h @ z + g @ z_cone + 1) / z_cone[0]
    F[np.abs(F) < 1e-13] = 0
    return Problem(np.eye(n) * (seed % 2), F.T @ np.concatenate([inside(rng, k) for k in sizes]), G, h, A, b, cones=Cones(F, g, sizes))


def with_ray(seed):
    """Feasible, with a direction that each cone holds inside, on its boundary or at its apex."""
    rng = np.random.default_rng(seed)
    n, sizes, F, A, G = frame(rng)
    x, ray = rng.normal(size=n), rng.normal(size=n)
    along = np.concatenate([complementary_pair(rng, k, rng.choice(STRICT[1:] if seed % 2 else STRICT))[0] for k in sizes])

    def with_image(M, image):
        return M + np.outer(image - M @ ray, ray) / (ray @ ray)

    F, A, G = with_image(F, along), with_image(A, 0), with_image(G, -rng.random(len(G)))
    q, g = with_image(rng.normal(size=(1, n)), -1)[0], np.concatenate([inside(rng, k) for k in sizes]) - F @ x
    return Problem(None, q, G, G @ x + 1, A, A @ x, cones=Cones(F, g, sizes))


def in_other_units(problem, seed, decades=4):
    """Returns the problem in x / units, with every row, cone and the objective rescaled, and those units."""
    rng, p, cones = np.random.default_rng(seed), problem, problem.cones
    D, rows, equalities, (cost,) = (10 ** rng.uniform(-decades, decades, k) for k in (len(p.q), len(p.h), len(p.b), 1))
    each = np.repeat(10 ** rng.uniform(-decades, decades, len(cones)), cones.sizes)

    def scaled(left, M):
        return sp.diags_array(left) @ M @ sp.diags_array(D) if len(left) else None

    changes = {"P": scaled(cost * D, p.P), "q": cost * D * p.q, "lb": p.lb / D, "ub": p.ub / D}
    changes |= {"G": scaled(rows, p.G), "h": rows * p.h, "A": scaled(equalities, p.A), "b": equalities * p.b}
    return p.replace(**changes, cones=cones.replace(F=scaled(each, cones.F), g=each * cones.g)), D


def moved(problem, shift):
    """The problem in x + shift."""
    p, cones = problem, problem.cones.replace(g=problem.cones.g - problem.cones.F @ shift)
    return p.replace(q=p.q - p.P @ shift, h=p.h + p.G @ shift, b=p.b + p.A @ shift, lb=p.lb + shift, ub=p.ub + shift, cones=cones)


def outside(cones, vector):
    return max(max(np.linalg.norm(piece[1:]) - piece[0], 0) for piece in cones.split(vector))


def assert_conic_optimum(problem, result, tolerance=TOLERANCE):
    assert result.status == "optimal", result
    (C, lower, upper), x, w, cones = stacked(problem), result.x, multipliers(result), problem.cones
    Px, Fx, pull = problem.P @ x, cones.F @ x, cones.F.T @ result.z_cone
    assert norm(C @ x - np.clip(C @ x, lower, upper), [outside(cones, Fx + cones.g)]) <= tolerance * (1 + norm(C @ x, Fx))
    dual = norm(Px + problem.q + C.T @ w - pull, [outside(cones, result.z_cone)])
    assert dual <= tolerance * (1 + norm(Px, problem.q, C.T @ w, pull))
    gap = x @ Px + problem.q @ x + support(w, lower, upper) + cones.g @ result.z_cone
    assert abs(gap) <= tolerance * (1 + max(abs(x @ Px), abs(problem.q @ x)))


def assert_conic_farkas(problem, result, tolerance=TOLERANCE):
    assert result.status == "primal_infeasible", result
    (C, lower, upper), w, cones = stacked(problem), multipliers(result), problem.cones
    gain = -support(w, lower, upper) - cones.g @ result.z_cone
    assert gain > 0
    assert outside(cones, result.z_cone) <= 1e-12 * norm(result.z_cone)
    assert (np.abs(C.T @ w - cones.F.T @ result.z_cone) <= tolerance * (abs(C.T) @ abs(w) + abs(cones.F.T) @ abs(result.z_cone))).all()


def assert_conic_ray(problem, result, tolerance=TOLERANCE):
    assert result.status == "dual_infeasible", result
    (C, lower, upper), x, cones = stacked(problem), result.x, problem.cones
    assert problem.q @ x < 0
    change, allowed = C @ x, tolerance * (abs(C) @ abs(x))
    assert (change <= allowed)[np.isfinite(upper)].all()
    assert (change >= -allowed)[np.isfinite(lower)].all()
    assert (np.abs(problem.P @ x) <= tolerance * (abs(problem.P) @ abs(x))).all()
    for piece, terms in zip(cones.split(cones.F @ x), cones.split(abs(cones.F) @ abs(x)), strict=True):
        assert np.linalg.norm(piece[1:]) - piece[0] <= tolerance * terms.sum()
