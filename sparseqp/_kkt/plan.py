"""Chooses the form, the ordering and the kernel by their predicted cost, from the real counts of each analysis."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from operator import itemgetter

import numpy as np

from sparseqp._kkt.budget import budget_for, fits
from sparseqp._kkt.difficulty import difficulty
from sparseqp._kkt.forms import Form, Forms, augmented
from sparseqp._kkt.schur.pattern import SchurPattern
from sparseqp._linsolve.cost import AMD_SQUARED_DEGREE, ORDERING_RATES
from sparseqp._linsolve.ordering import amd_visits, analyse
from sparseqp._linsolve.protocol import UNBOUNDED, Bounded, Budget, Cost, LinearSolver, Purpose, Tally
from sparseqp._linsolve.registry import solvers_for
from sparseqp._linsolve.symbolic import (
    NEARLY_FULL,
    Fill,
    SymbolicFactor,
    dense_symbolic_factor,
    is_full,
    is_solid_band,
    symbolic_factor,
)
from sparseqp._settings import Settings
from sparseqp._types import Intervals, Saddle, Vector

# A typical solve takes this many factorizations if most variables have curvature, and this many if none has,
CURVED_STEPS, LINEAR_STEPS = 14, 30
# each with this many solves.
SOLVES_PER_STEP = 4
# Below this many entries of K, comparing forms takes longer than the best of them saves.
TINY_PATTERN = 1500
# From this many entries of a triangle, the fill of the order that it comes in is not worth counting.
TINY_TRIANGLE = 300
# Eliminating a row before its variables costs digits, and so solves and steps. A form that may do so must be this many
# times cheaper, with and without curvature.
CURVED_HANDICAP, LINEAR_HANDICAP = 1.3, 1.6
# The augmented form is taken to cost at least what a normal one does, up to this many times its own cost without fill.
AUGMENTED_FILL = 2.0
# Another form is analysed if that costs less than this share of what it would save with no fill at all.
WORTH_ANALYSING = 0.2
# A form is sparser than another if it has this share of its entries; the samples that count them err by less.
SPARSER = 0.8
# With this many times the entries of another, it is taken to have no less fill.
DENSER = 1.8
# An ordering by degree starts with some nodes if this share of the others' entries is in nodes with so many times their
# neighbours.
CROWDED_SHARE, FEWER_NEIGHBOURS = 0.9, 4
# What METIS is hoped to save: this share of AMD's fill, and twice that share of the flops that the fill causes.
HOPED_FROM_METIS = 0.25
# It does so about this often. On meshes in a plane and on most real models it finds nothing better.
METIS_ODDS = 1 / 3
# A factor with this share of the flops of a full one of as many nonzeros is one dense block, which METIS cannot split.
INSEPARABLE = 0.95
# On a solid mesh METIS leaves about this share of AMD's fill, and hardly ever less than this.
SOLID_FROM_METIS, LEAST_FROM_METIS = 0.45, 0.25


@dataclass
class Choice:
    """The linear solver that suits one form and its fill."""

    kernel: str
    solver: type[LinearSolver]
    cost: Cost
    seconds: float  # of a whole solve, once the form is analysed
    budget: Budget


@dataclass
class Plan:
    """One form under one ordering, analysed."""

    form: Form
    pattern: SchurPattern | None  # until a solver takes it over
    ordering: str
    symbolic: SymbolicFactor
    choice: Choice
    is_reused: bool  # for many factorizations
    is_full: bool = False  # and so is factored as it stands
    rival: Choice | None = None  # the complete factor that `auto` passed over, if it may fit

    @property
    def seconds(self) -> float:
        return self.choice.seconds


class Planner:
    def __init__(
        self, saddle: Saddle, settings: Settings, tally: Tally, curvature: Vector, purpose: Purpose = "iteration"
    ) -> None:
        self.saddle, self.settings, self.tally, self.curvature = saddle, settings, tally, curvature
        self._solvers = solvers_for(settings.kernel, purpose)
        curved = np.count_nonzero(curvature) / max(saddle.variables, 1)
        self.steps = LINEAR_STEPS + curved * (CURVED_STEPS - LINEAR_STEPS) if purpose == "iteration" else 1.0
        self._rows_first = LINEAR_HANDICAP + curved * (CURVED_HANDICAP - LINEAR_HANDICAP)
        self._variables_first = 1.0

    @cached_property
    def _budget(self) -> Budget:
        return budget_for(self.saddle.K, self.curvature, self.settings)

    def choose(self, limits: Intervals) -> Plan:
        return self.best_ordered(self.best_form(self.forms(limits)))

    def choose_augmented(self) -> Plan:
        return self.best_ordered(self.best_form([augmented(self.saddle)]))

    def forms(self, limits: Intervals) -> list[Form]:
        """Those in the running. Solvers that can keep to any memory must still hold the form's matrix."""
        forms = self._candidates(limits, self.settings.form)
        if forms[0].name == "normal_dual":  # it is listed first, if at all
            share = _share_without_pivot(forms[0], self.curvature, limits)
            self._variables_first = 1 + share * (self._rows_first - 1)
        if len(forms) == 1 or not issubclass(self._solvers[0][1], Bounded):
            return forms
        sizes = [self.fastest(form, _without_fill(form)).cost.bytes for form in forms]
        return [form for form, size in zip(forms, sizes, strict=True) if size <= max(self._budget.bytes, min(sizes))]

    def after_metis(self, plan: Plan, share: float) -> Choice:
        """If it may still be asked, and leaves this share of the fill."""
        is_open = self.settings.ordering == "auto" and plan.ordering == "amd"
        return self.fastest(plan.form, plan.symbolic.fill.thinned(share if is_open else 1.0))

    def best_form(self, forms: list[Form]) -> Plan:
        """The form that is cheapest to find out about is analysed first; each later analysis must be able to pay."""
        ordering = "amd" if self.settings.ordering == "auto" else self.settings.ordering
        return self.analyse(forms[0], ordering) if len(forms) == 1 else self._best_of(forms, ordering)

    def best_ordered(self, best: Plan) -> Plan:
        if self.settings.ordering == "auto" and best.ordering == "amd" and self._is_worth_metis(best):
            assert best.pattern is not None
            best = _cheaper(best, self._ordered(best.form, best.pattern, "metis"))
        return best

    def analyse(self, form: Form, ordering: str) -> Plan:
        self.tally.check_set_up_time()
        pattern = SchurPattern(self.saddle.K, form.kept, form.eliminated, form.folded)
        if ordering == "natural":
            return self._as_it_stands(form, pattern)
        plan = self._unordered(form, pattern) if self.settings.ordering == "auto" else None
        return plan or self._ordered(form, pattern, ordering)

    def _best_of(self, forms: list[Form], ordering: str) -> Plan:
        prospects = [(self._analysis_seconds(each, ordering), self._least_seconds(each, forms), each) for each in forms]
        prospects.sort(key=lambda prospect: prospect[0] + WORTH_ANALYSING * prospect[1])
        if prospects[0][2].name == "augmented" and self._is_first_step_of_amd(prospects[1][2]):
            del prospects[0]
        best = self.analyse(prospects[0][2], ordering)
        for analysis, least, form in prospects[1:]:
            saving = (best.seconds - self._hoped_seconds(form, least, best)) / self._handicap(best.form)
            if WORTH_ANALYSING * saving > analysis and not self._is_redundant(form, best.form):
                best = _cheaper(best, self.analyse(form, ordering))
        return best

    def _hoped_seconds(self, form: Form, least: float, best: Plan) -> float:
        """The least that a form could take, in the light of the best one so far."""
        fill = best.symbolic.fill
        if fill.entries >= NEARLY_FULL * fill.nonzeros:  # it has no fill either, and shows how far `least` is off
            return least * best.seconds / self.fastest(best.form, _without_fill(best.form)).seconds
        if form.entries > DENSER * best.form.entries:
            return max(least, best.seconds * self._handicap(form) / self._handicap(best.form))
        return least

    def _ordered(self, form: Form, pattern: SchurPattern, ordering: str) -> Plan:
        if self.settings.verbose and self.steps > 1:
            print(f"ordering the {form.name} form by {ordering}: {len(pattern.lower.data):,} entries", flush=True)
        return self._plan(form, pattern, ordering, analyse(pattern.lower, ordering, self.tally))

    def _as_it_stands(self, form: Form, pattern: SchurPattern) -> Plan:
        lower = pattern.lower
        if not is_full(lower):
            return self._plan(form, pattern, "natural", symbolic_factor(lower, np.arange(lower.rows, dtype=np.int32)))
        plan = self._plan(form, pattern, "natural", dense_symbolic_factor(lower))
        plan.is_full = True
        return plan

    def _unordered(self, form: Form, pattern: SchurPattern) -> Plan | None:
        """If the matrix is full, a solid band, or so small that ordering it takes longer than its fill does."""
        if len(pattern.lower.data) >= TINY_TRIANGLE:
            has_no_fill = is_full(pattern.lower) or is_solid_band(pattern.lower)
            return self._as_it_stands(form, pattern) if has_no_fill else None
        plan, least = self._as_it_stands(form, pattern), _without_fill(form)
        price = ORDERING_RATES["amd"].seconds(least)
        is_cheap = plan.is_full or plan.seconds <= price or plan.seconds <= price + self.fastest(form, least).seconds
        return plan if is_cheap else None

    def _plan(self, form: Form, pattern: SchurPattern, ordering: str, symbolic: SymbolicFactor) -> Plan:
        return Plan(form, pattern, ordering, symbolic, self.fastest(form, symbolic.fill), self.steps > 1)

    def fastest(self, form: Form, fill: Fill) -> Choice:
        steps, around = self._handicap(form) * self.steps, form.assembly_seconds()
        around += SOLVES_PER_STEP * form.condensing_seconds()
        reordering, choices = 0.0 if form.is_full() else form.set_up_seconds(), []
        for kernel, solver in self._solvers:
            cost, budget = self._cost(solver, form, fill)
            step = step_seconds(cost)
            seconds = cost.set_up + (0.0 if solver.permutes else reordering) + steps * (step + around)
            choices.append((seconds + cost.margin * self.steps * step, Choice(kernel, solver, cost, seconds, budget)))
        return min(choices, key=itemgetter(0))[1]

    def _cost(self, solver: type[LinearSolver], form: Form, fill: Fill) -> tuple[Cost, Budget]:
        if not issubclass(solver, Bounded):
            return solver.cost(fill), UNBOUNDED
        cost = solver.cost_within(fill, self._budget)
        if cost.incomplete:
            cost = cost._replace(solve=difficulty(form, self.saddle) * cost.solve)
        return cost, self._budget

    def _handicap(self, form: Form) -> float:
        return self._variables_first if form.name == "normal_dual" else self._rows_first

    def _candidates(self, limits: Intervals, name: str) -> list[Form]:
        if name == "augmented" or (name == "auto" and len(self.saddle.K.data) < TINY_PATTERN):
            return [augmented(self.saddle)]
        forms = Forms(self.saddle, limits[0] == limits[1])
        if name not in ("auto", "normal"):
            return [getattr(forms, name)()]
        normal = [forms.normal_dual(), forms.normal_primal()]
        if name == "normal":
            return normal
        # A normal form that eliminates nothing is the augmented one.
        return [*[each for each in normal if len(each.eliminated)], augmented(self.saddle)]

    def _least_seconds(self, form: Form, forms: list[Form]) -> float:
        """With no fill. The augmented form must still do what the cheapest of the others does, or a mixture."""
        if form.name != "augmented":
            return self.fastest(form, _without_fill(form)).seconds
        cheapest = min(
            self._least_seconds(other, forms) / self._handicap(other) for other in forms if other is not form
        )
        own = self.fastest(form, _without_fill(form)).seconds
        return max(own, self._handicap(form) * min(cheapest, AUGMENTED_FILL * own))

    def _is_redundant(self, form: Form, analysed: Form) -> bool:
        """Each normal form is one order of the augmented one, so their analyses overlap."""
        if form.name == "augmented":
            return self._is_first_step_of_amd(analysed)
        # It could win only by far less fill, which the augmented form, if that is in the running, would show too.
        is_no_sparser = form.entries > SPARSER * analysed.entries
        return self.settings.form == "auto" and analysed.name == "normal_dual" and is_no_sparser

    def _is_first_step_of_amd(self, form: Form) -> bool:
        """Whether an ordering of the augmented form would begin with the nodes that this one eliminates."""
        if form.links <= 0 or form.block_links:
            return False
        degrees = np.diff(self.saddle.K.indptr)[form.kept]
        crowded = degrees[degrees > FEWER_NEIGHBOURS * 2 * form.products / form.links]
        return float(crowded.sum()) > CROWDED_SHARE * float(degrees.sum())

    def _analysis_seconds(self, form: Form, ordering: str) -> float:
        if form.is_full():
            return form.set_up_seconds()
        seconds = ORDERING_RATES[ordering].seconds(_without_fill(form)) + form.set_up_seconds()
        if form.name == "augmented":
            seconds += AMD_SQUARED_DEGREE * amd_visits(np.diff(self.saddle.K.indptr), self.saddle.K.rows)
        return seconds

    def _is_worth_metis(self, plan: Plan) -> bool:
        fill = plan.symbolic.fill
        if self.settings.kernel == "auto" and not fits(
            plan.choice.cost.bytes, self.settings
        ):  # nothing else can save the factor
            return fits(self.after_metis(plan, LEAST_FROM_METIS).cost.bytes, self.settings)
        price = ORDERING_RATES["metis"].seconds(fill)
        if price > METIS_ODDS * plan.seconds or fill.flops > INSEPARABLE * (2 * fill.nonzeros) ** 1.5 / 3:
            return False
        left = 1 - HOPED_FROM_METIS * (1 - fill.entries / max(fill.nonzeros, 1))
        hoped = fill.thinned(left)
        saving = (plan.seconds - self.fastest(plan.form, hoped).seconds) / self._handicap(plan.form)
        return METIS_ODDS * saving > price


def step_seconds(cost: Cost) -> float:
    return cost.factor + SOLVES_PER_STEP * cost.solve


def _share_without_pivot(form: Form, curvature: Vector, limits: Intervals) -> float:
    """Of the variables that it eliminates: with no curvature and no bound, they cost digits as equalities do."""
    is_free = (curvature == 0) & (limits[0] == -math.inf) & (limits[1] == math.inf)
    return int(np.count_nonzero(is_free[form.eliminated])) / max(len(form.eliminated), 1)


def _without_fill(form: Form) -> Fill:
    nodes, entries = len(form.kept), form.entries
    height = entries / max(nodes, 1)
    panels = nodes / max(height / 4, 2)
    return Fill(nodes, entries, entries, entries * height, panels, entries, panels * height, 0, panels * height**2 / 2)


def _cheaper(plan: Plan, other: Plan) -> Plan:
    return other if other.seconds < plan.seconds else plan
