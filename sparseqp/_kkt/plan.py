"""Chooses the form, the ordering and the kernel by predicted cost, paying only for analyses that can pay back."""

from __future__ import annotations

from typing import NamedTuple

from sparseqp._kernels.schur import Schur
from sparseqp._kkt import cost
from sparseqp._kkt.cholmod import Factor, Tally
from sparseqp._kkt.cost import Fill
from sparseqp._kkt.forms import Form, Forms, augmented
from sparseqp._types import Csc, Mask, Saddle

# Below this many entries the augmented form is analysed first: it is the most accurate, and usually the last.
SMALL_PATTERN = 20_000
# A wider border costs more in dense solves than supernodes save.
WIDEST_BORDER = 64
# A form whose assembly takes more multiply-adds than this for each entry of K is worth trying only on heavy fill.
CHEAP_ASSEMBLY = 20
# What another analysis is hoped to save, as a share of the work that fill causes.
HOPED_FROM_FORM, HOPED_FROM_METIS = 0.3, 0.4


class Plan(NamedTuple):
    """One form under one ordering, analysed."""

    form: Form
    schur: Schur
    ordering: str
    factor: Factor
    fill: Fill
    supernodal: bool

    def factor_seconds(self) -> float:
        border = self.form.border * self.fill.solve_seconds(True) / 2 if self.supernodal else 0.0
        return self.form.assembly_seconds() + self.fill.factor_seconds(self.supernodal) + border

    def solve_seconds(self) -> float:
        return self.fill.solve_seconds(self.supernodal) + cost.SOLVE_NONZERO * self.form.links

    def seconds(self) -> float:
        return cost.STEPS * (self.factor_seconds() + cost.SOLVES_PER_STEP * self.solve_seconds())

    def fill_seconds(self) -> float:
        """The part of `seconds` that a perfect ordering would spare."""
        fill = self.fill
        unfilled = fill._replace(nonzeros=fill.entries, flops=fill.entries**2 / max(fill.nodes, 1))
        return cost.STEPS * (fill.step_seconds(self.supernodal) - unfilled.step_seconds(self.supernodal))


def lower_triangle(schur: Schur) -> Csc:
    return Csc(len(schur.kept), schur.indptr, schur.indices, schur.data)


def choose(saddle: Saddle, is_equality: Mask, form: str, ordering: str, tally: Tally) -> Plan:
    def analysed(candidate: Form) -> Plan:
        return analyse(saddle, candidate, "amd" if ordering == "auto" else ordering, tally)

    entries = len(saddle.K.data)
    best = None
    if form == "augmented" or (form == "auto" and entries < SMALL_PATTERN):
        best = analysed(augmented(saddle))
    if best is None or (form == "auto" and HOPED_FROM_FORM * best.seconds() > _trial_seconds(saddle, best.form)):
        for candidate in _candidates(Forms(saddle, is_equality), form):
            if best is None:
                best = analysed(candidate)
            elif candidate.name != best.form.name and _is_promising(saddle, candidate, best):
                best = min(best, analysed(candidate), key=Plan.seconds)
    assert best is not None
    if ordering == "auto" and HOPED_FROM_METIS * best.fill_seconds() > cost.metis_seconds(*best.fill[:2]):
        best = min(best, _ordered(best.form, best.schur, "metis", tally), key=Plan.seconds)
    return best


def analyse(saddle: Saddle, form: Form, ordering: str, tally: Tally) -> Plan:
    return _ordered(form, Schur(saddle, form.kept, form.eliminated, form.folded, form.sign), ordering, tally)


def _ordered(form: Form, schur: Schur, ordering: str, tally: Tally) -> Plan:
    factor = Factor(lower_triangle(schur), ordering, tally)
    fill = Fill.count(schur.indptr, schur.indices, factor.order)
    is_definite = form.is_normal and form.border <= WIDEST_BORDER and form.border < len(form.kept)
    return Plan(form, schur, ordering, factor, fill, is_definite and fill.prefers_supernodes())


def _candidates(forms: Forms, name: str) -> list[Form]:
    """The forms to try, the likeliest first."""
    if name == "reduced":
        return [forms.reduced()]
    if name in ("normal_primal", "normal_dual"):
        return [forms.normal_primal() if name == "normal_primal" else forms.normal_dual()]
    normal = sorted((forms.normal_dual(), forms.normal_primal()), key=_least_entries)
    thin = [form for form in normal if form.border <= WIDEST_BORDER]
    if name == "normal":
        return thin or normal[:1]
    cheap = [form for form in thin if form.products <= CHEAP_ASSEMBLY * len(forms.saddle.K.data)]
    return [*cheap[:1], augmented(forms.saddle), *(form for form in thin if not cheap or form is not cheap[0])]


def _least_entries(form: Form) -> float:
    return min(form.products + len(form.kept), len(form.kept) ** 2 / 2)


def _trial_seconds(saddle: Saddle, form: Form) -> float:
    entries = _least_entries(form) + len(saddle.K.data) / 2 - form.links
    return cost.amd_seconds(len(form.kept), entries) + 2 * form.assembly_seconds()


def _is_promising(saddle: Saddle, candidate: Form, best: Plan) -> bool:
    if best.supernodal and not candidate.is_normal:
        # The simplicial kernel would have to do the same elimination with far fewer flops.
        hoped = best.seconds() - cost.STEPS * cost.SIMPLICIAL_FLOP * HOPED_FROM_FORM * (
            best.fill.flops + best.form.products
        )
    else:
        hoped = HOPED_FROM_FORM * (
            best.fill_seconds() + cost.STEPS * (best.form.assembly_seconds() - candidate.assembly_seconds())
        )
    return hoped > _trial_seconds(saddle, candidate)
