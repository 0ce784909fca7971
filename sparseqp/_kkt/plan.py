"""Chooses the form, the ordering and the kernel by predicted cost, paying only for analyses that can pay back."""

from __future__ import annotations

from dataclasses import dataclass

from sparseqp._factor import cost
from sparseqp._factor.cholmod import Factor, Tally
from sparseqp._factor.cost import Fill
from sparseqp._kernels.schur import Schur
from sparseqp._kernels.symbolic import column_counts
from sparseqp._kkt.forms import Form, Forms, augmented
from sparseqp._types import Csc, Indices, Mask, Saddle, indices_of

# Below this many entries of K, comparing forms takes longer than the best of them saves.
TINY_PATTERN = 1500
# A wider border costs more in dense solves than supernodes save.
WIDEST_BORDER = 64
# A form whose assembly takes more multiply-adds than this for each entry of K is not the first to be tried.
CHEAP_ASSEMBLY = 20
# Eliminating rows before their variables costs digits, and so refinement: it must be this many times cheaper.
ROWS_FIRST_HANDICAP = 1.5
# A saving that is guessed before the analysis counts for this share of itself.
TRUST_IN_GUESS = 0.5
# What METIS is hoped to save, as a share of the flops that fill causes under AMD.
HOPED_FROM_METIS = 0.4
# CHOLMOD stores a supernode as a rectangle, so a wide one wastes its upper triangle and needs as much again for
# updates. Columns this long are cut into panels, each still wide enough for matrix products at full speed.
WIDE_COLUMN, PANEL_WIDTH = 512, 1024


@dataclass
class Plan:
    """One form under one ordering, analysed."""

    form: Form
    schur: Schur
    ordering: str
    factor: Factor  # simplicial, of `schur` as it stands
    fill: Fill
    supernodal: bool
    cuts: Indices  # the places in the order of elimination at which to cut supernodes

    def seconds(self) -> float:
        return _seconds(self.form, self.fill, self.supernodal)

    def is_worth_metis(self) -> bool:
        """Only flops beyond those of the matrix itself can be saved."""
        fill = self.fill
        caused_by_fill = fill.flop_seconds(self.supernodal) * (1 - fill.entries / max(fill.nonzeros, 1)) ** 2
        return HOPED_FROM_METIS * cost.STEPS * caused_by_fill > cost.metis_seconds(fill.nodes, fill.entries)


def step_costs(form: Form, fill: Fill, supernodal: bool) -> tuple[float, float]:
    """The predicted seconds of one factorization and of one solve, with the work around CHOLMOD's."""
    factor, solve = fill.factor_seconds(supernodal), fill.solve_seconds(supernodal)
    if supernodal and form.border:
        factor += cost.BORDER_CALL + form.border * (solve / 2 + cost.PRODUCT * form.border * fill.nodes)
        solve += cost.BORDER_CALL / 4
    return factor + form.assembly_seconds(), solve + cost.SOLVE_NONZERO * form.links


def _seconds(form: Form, fill: Fill, supernodal: bool) -> float:
    factor, solve = step_costs(form, fill, supernodal)
    handicap = ROWS_FIRST_HANDICAP if form.name == "normal_primal" else 1.0
    return handicap * cost.STEPS * (factor + cost.SOLVES_PER_STEP * solve)


def lower_triangle(schur: Schur) -> Csc:
    return Csc(len(schur.kept), schur.indptr, schur.indices, schur.data)


def choose(saddle: Saddle, is_equality: Mask, form: str, ordering: str, tally: Tally) -> Plan:
    first_ordering = "amd" if ordering == "auto" else ordering
    likeliest, *others = _candidates(saddle, is_equality, form)
    best = analyse(saddle, likeliest, first_ordering, tally)
    for candidate in others:
        if _is_promising(saddle, candidate, best):
            best = min(best, analyse(saddle, candidate, first_ordering, tally), key=Plan.seconds)
    if ordering == "auto" and best.is_worth_metis():
        best = min(best, _ordered(best.form, best.schur, "metis", tally), key=Plan.seconds)
    return best


def analyse(saddle: Saddle, form: Form, ordering: str, tally: Tally) -> Plan:
    return _ordered(form, Schur(saddle, form.kept, form.eliminated, form.folded, form.sign), ordering, tally)


def _ordered(form: Form, schur: Schur, ordering: str, tally: Tally) -> Plan:
    factor = Factor(lower_triangle(schur), ordering, tally)
    counts, leaves = column_counts(schur.indptr, schur.indices, factor.order)
    fill = Fill.of(len(schur.indices), counts, leaves)
    cuts = indices_of(counts >= WIDE_COLUMN)[PANEL_WIDTH::PANEL_WIDTH]
    return Plan(form, schur, ordering, factor, fill, _prefers_supernodes(form, fill), cuts)


def _candidates(saddle: Saddle, is_equality: Mask, name: str) -> list[Form]:
    """The forms to try, the likeliest first."""
    if name == "augmented" or (name == "auto" and len(saddle.K.data) < TINY_PATTERN):
        return [augmented(saddle)]
    forms = Forms(saddle, is_equality)
    if name not in ("auto", "normal"):
        return [getattr(forms, name)()]
    normal = sorted((forms.normal_dual(), forms.normal_primal()), key=lambda form: _least_seconds(saddle, form))
    if name == "normal":
        return sorted(normal, key=lambda form: form.border > WIDEST_BORDER)[:1]
    if normal[0].products > CHEAP_ASSEMBLY * len(saddle.K.data):
        return [augmented(saddle), *normal]
    return [*normal, augmented(saddle)]


def _unfilled(saddle: Saddle, form: Form) -> Fill:
    """A rough size for a form before its analysis: its cliques do not overlap, and nothing fills in."""
    nodes = len(form.kept)
    own = max(len(saddle.K.data) / 2 - form.links - len(form.folded), 0)
    entries = min(nodes + own + form.products - form.links, nodes * (nodes + 1) / 2)
    return Fill(nodes, entries, entries, entries**2 / max(nodes, 1), nodes / cost.CHAIN_WIDTH)


def _least_seconds(saddle: Saddle, form: Form) -> float:
    fill = _unfilled(saddle, form)
    return _seconds(form, fill, _prefers_supernodes(form, fill))


def _is_promising(saddle: Saddle, candidate: Form, best: Plan) -> bool:
    """Whether the saving would repay the analysis, if the candidate filled in at the rate of the best so far."""
    fill = _unfilled(saddle, candidate)
    rate = fill.entries / max(best.fill.entries, 1)
    fill = fill._replace(nonzeros=rate * best.fill.nonzeros, flops=max(fill.flops, rate * best.fill.flops))
    saving = best.seconds() - _seconds(candidate, fill, _prefers_supernodes(candidate, fill))
    return TRUST_IN_GUESS * saving > cost.amd_seconds(*fill[:2]) + 2 * candidate.assembly_seconds()


def _prefers_supernodes(form: Form, fill: Fill) -> bool:
    """Whether the form allows them, and they repay the second analysis that they need."""
    if not (form.is_normal and form.border <= WIDEST_BORDER and form.border < len(form.kept)):
        return False
    return _seconds(form, fill, False) - _seconds(form, fill, True) > cost.amd_seconds(*fill[:2])
