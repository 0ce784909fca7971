"""Step lengths, centring targets, the dual residual and the active set of an iteration."""

cimport numpy as cnp
from libc.math cimport fabs

from .arrays cimport _checked, doubles, larger, smaller

cnp.import_array()


def longest_step(values, steps, double cap):
    """The largest α ≤ cap with values + α · steps ≥ 0, and the index that blocks it (−1 if none)."""
    cdef Py_ssize_t k, blocking = -1, n = len(values)
    cdef double* v = doubles(values, n)
    cdef double* dv = doubles(steps, n)
    for k in range(n):
        if v[k] + cap * dv[k] < 0:
            cap, blocking = -v[k] / dv[k], k
    return cap, blocking


def products_after(slacks, multipliers, slack_step, multiplier_step, double primal, double dual):
    """(s + primal · Δs)ᵀ(λ + dual · Δλ)."""
    cdef Py_ssize_t k, n = len(slacks)
    cdef double* s = doubles(slacks, n)
    cdef double* lam = doubles(multipliers, n)
    cdef double* ds = doubles(slack_step, n)
    cdef double* dlam = doubles(multiplier_step, n)
    cdef double total = 0
    for k in range(n):
        total += (s[k] + primal * ds[k]) * (lam[k] + dual * dlam[k])
    return total


def second_order(slacks, multipliers, slack_step, multiplier_step, double weight, double target, of_pairs):
    """Write Mehrotra's residual s λ + weight · Δs Δλ − target."""
    cdef Py_ssize_t k, n = len(slacks)
    cdef double* s = doubles(slacks, n)
    cdef double* lam = doubles(multipliers, n)
    cdef double* ds = doubles(slack_step, n)
    cdef double* dlam = doubles(multiplier_step, n)
    cdef double* r = doubles(of_pairs, n)
    for k in range(n):
        r[k] = s[k] * lam[k] + weight * ds[k] * dlam[k] - target


def recentre(
    slacks, multipliers, slack_step, multiplier_step, double primal, double dual, double low, double high, of_pairs
):
    """Gondzio's correction: change the residual by what moves each trial product into [low, high].

    A large product is pulled down by at most `high`, so that a few of them cannot rule the direction.
    """
    cdef Py_ssize_t k, n = len(slacks)
    cdef double* s = doubles(slacks, n)
    cdef double* lam = doubles(multipliers, n)
    cdef double* ds = doubles(slack_step, n)
    cdef double* dlam = doubles(multiplier_step, n)
    cdef double* r = doubles(of_pairs, n)
    cdef double product
    for k in range(n):
        product = (s[k] + primal * ds[k]) * (lam[k] + dual * dlam[k])
        r[k] -= larger(smaller(larger(product, low), high) - product, -high)


def dual_residual(values, duals, Px, Ctw, cost, double tau, of_nodes):
    """Write P x + τ q + Cᵀw + z_box into of_nodes[:n].

    Returns its norm, the norm of its largest term, the norm of Cᵀw + z_box, xᵀresidual, xᵀP x and qᵀx.
    """
    cdef Py_ssize_t j, n = len(cost)
    cdef double* x = doubles(values, n)
    cdef double* z = doubles(duals, n)
    cdef double* curved = doubles(Px, n)
    cdef double* pulled = doubles(Ctw, n)
    cdef double* q = doubles(cost, n)
    cdef double* r = doubles(of_nodes, n)
    cdef double top = 0, terms = 0, slip = 0, weighted = 0, quadratic = 0, linear = 0
    for j in range(n):
        r[j] = curved[j] + tau * q[j] + pulled[j] + z[j]
        top = larger(top, fabs(r[j]))
        terms = larger(terms, larger(larger(fabs(curved[j]), fabs(tau * q[j])), larger(fabs(pulled[j]), fabs(z[j]))))
        slip = larger(slip, fabs(pulled[j] + z[j]))
        weighted += x[j] * r[j]
        quadratic += x[j] * curved[j]
        linear += x[j] * q[j]
    return top, terms, slip, weighted, quadratic, linear


def revise_guess(guess, values, duals, lower, upper, double primal_margin, double dual_margin):
    """Hold each free node that is past a limit, and free each held one whose multiplier has the wrong sign.

    The guess is 1 at an upper limit, −1 at a lower one, and 0 for a free node or one with equal limits.
    """
    cdef Py_ssize_t i, n = len(values)
    cdef signed char* side = <signed char*>_checked(guess, cnp.NPY_INT8, n)
    cdef double* v = doubles(values, n)
    cdef double* w = doubles(duals, n)
    cdef double* low = doubles(lower, n)
    cdef double* high = doubles(upper, n)
    for i in range(n):
        if side[i] * w[i] < -dual_margin:
            side[i] = 0
        elif side[i] == 0 and low[i] != high[i]:
            side[i] = (v[i] - high[i] > primal_margin) - (low[i] - v[i] > primal_margin)


def is_decided(slacks, multipliers, slack_step, multiplier_step, double margin):
    """Whether, in every pair, the last step shrank one of s and λ by a factor `margin` more than the other."""
    cdef Py_ssize_t k, n = len(slacks)
    cdef double* s = doubles(slacks, n)
    cdef double* lam = doubles(multipliers, n)
    cdef double* ds = doubles(slack_step, n)
    cdef double* dlam = doubles(multiplier_step, n)
    cdef double by_slack, by_multiplier
    for k in range(n):
        by_slack, by_multiplier = (s[k] - ds[k]) * lam[k], (lam[k] - dlam[k]) * s[k]
        if larger(by_slack, by_multiplier) < margin * smaller(by_slack, by_multiplier):
            return False
    return True
