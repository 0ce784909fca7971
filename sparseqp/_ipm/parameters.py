"""The constants of the iteration, each with its reason. docs/algorithm.md cites the methods that they come from."""

import numpy as np

# The start

# Against a weight of 1 on a node with a limit: the weight on a free variable, and the slack allowed an equality.
FREE_WEIGHT, EQUALITY_SLACK = 1e-6, 1e-8
# Slacks and multipliers are shifted by this multiple of the most negative one, and by at least this many units.
START_OVERSHOOT, LEAST_SHIFT = 1.5, 1e-2
# A slack this many times the size of x belongs to a limit that is there for form's sake, and must not set μ.
FAR_SLACK = 1e3
# A warm start is put this share of its residual away from the boundary, in the problem's units, within these limits.
WARM_SHARE, WARM_NEAREST, WARM_FARTHEST = 0.3, 1e-3, 3.0

# The size of an iterate

# An iterate's own ‖w‖ / ‖x‖ is trusted within this factor of the problem's; a diverging one says nothing.
BALANCE_RANGE = 1e6
# Beyond this size, or below its inverse, squares and products leave the range of a double: that is a breakdown.
BREAKDOWN = 1e150

# Regularization (Friedlander and Orban; Pougkakiotis and Gondzio)

# A bound as far away as x is large would put μ / ‖x‖² on the diagonal. ρ is this share of that, and δ likewise:
# too little to slow the iteration, and enough to keep free variables and dependent rows from ruining the factor.
PRIMAL_PROXIMAL, DUAL_PROXIMAL = 2e-2, 1e-3
# Neither falls below this, in the units of the iterate.
LEAST_PROXIMAL = 1e-15
# The floors of the factor's pivots err either at the variables or at the rows. After a step that missed its tolerance,
# the error is shifted to whichever added less to the gap: by at most this factor at a time, and this in all.
FLOOR_SHIFT, MOST_FLOOR_SHIFT = 100.0, 1e6

# The accuracy of a Newton step

# A solve may leave this share of the residual that it is to remove, or this share of μ in the gap,
RESIDUAL_SHARE, MU_SHARE = 0.05, 0.3
# or, where there are no sides and one step solves the problem, this share,
LINEAR_SHARE = 1e-12
# and is never asked for more than this relative accuracy. A row is held to its own terms, which can be far below the
# largest entry of x, so near the end rows are refined beyond the last digit of that.
FINEST_SOLVE, FINEST_AT_ROWS = 1e-15, 1e-17
# With no curvature, the errors lie along the optimal face, where they do little harm. The worst entry may then add
# this share of the whole gap, an allowance that fades once the relative gap is below this.
GAP_SHARE, FADING_GAP = 1e-3, 1e-6
# If a solve on a factor comes this far within its tolerance unrefined, the later ones are not measured.
TRUSTED_ERROR = 0.05
# Errors grow by degrees. So after a step that came this far within it, the next is not measured at all.
NEGLIGIBLE_ERROR = 1e-4
# After a solve that missed its tolerance, the correctors on that factor aim at this multiple of its error.
REACHABLE = 2.0
# A form has failed if, after an inaccurate solve, μ fell to this share but the dual residual rose above rounding,
# or the primal residual grew by this factor.
LONG_STEP, ROUNDING_RESIDUAL, RISEN_RESIDUAL = 0.1, 1e-11, 2.0

# Mehrotra's predictor and corrector

# The target is μ times the share of μ that the predictor would leave, to this power, but no less than this.
CENTRING_POWER, LEAST_CENTRING = 3.0, 1e-6
# When the predictor is blocked at once, μ is too small for the infeasibility. It is then raised to the cone's multiple
# of the residuals' part of the gap, an effect that fades with this power of the step that was blocked.
RAISE_FADING = 4.0
# Nor may μ ever run further ahead of the residuals than this, or the iterate could no longer move to remove them.
LEAST_MU_RAISE = 1e-4
# A predictor shorter than this says little of the curvature, and its second-order term is damped.
TRUSTED_PREDICTOR = 0.1
# Where optimal points run off to infinity (x⁺ − x⁻), the barrier −μ log s pushes the iterate after them, and
# accuracy is lost. A cost μ s / L stops it at L, and vanishes with μ. L is this many times the size of the
# start, and at least this share of the iterate, which may be large for good reason.
DAMPED_BEYOND, DAMPED_SHARE = 30.0, 0.1
# Once the norms are met, an iterate that is misaligned by this many μ is centred.
MISALIGNED = 10.0

# Gondzio's centrality correctors

# Each hopes to stretch a step α to 2 α + 0.25, by moving products into this range around the target.
HOPED_FACTOR, HOPED_GAIN = 2.0, 0.25
LOW_PRODUCT, HIGH_PRODUCT = 0.3, 10.0
# None is tried on steps this long, and one is kept if it leaves this share of their product: it also centres.
LONG_ENOUGH, WORTH_KEEPING = 0.9, 0.9
# A correction often overshoots, so these shares of it are tried too (Colombo and Gondzio).
CORRECTOR_SHARES = np.array([0.85, 0.7, 0.5, 0.3])
# A share gives up some centring, so it must lengthen the steps by this factor.
WORTH_BLENDING = 1.2
# One corrector is allowed, and one more each time the cost of a step doubles that of a corrector. A step is taken to
# cost this many factorizations, for the solves and the vector work that go with one.
MOST_CORRECTORS, CORRECTOR_WORTH = 5, 2.5
# The vector work of a corrector, in the cost model's seconds: for each side, and for the calls.
SIDE_SECONDS, CALL_SECONDS = 20e-9, 10e-6

# Repeating Mehrotra's corrector

# Where s and λ both tend to 0, one corrector leaves a seventh of μ, and repeats leave 1/11, 1/15, 1/20. The first gains
# a fifth of the step's digits, so it is tried if it costs under this share of a step.
CHEAP_CORRECTOR = 0.12
# The relative errors must be this small, and the step this long. Further out, so deep a cut in μ blocks the next step.
CONVERGING, NEARLY_FULL_STEP = 0.1, 0.8
# Beside its factorization, a step costs about so many correctors.
CORRECTORS_AROUND = 4
# There are at most so many repeats, and none once this share of μ is left: the iteration then converges by itself.
MOST_REPEATS, DEEP_ENOUGH = 6, 3e-3

# The step length

# Mehrotra's rule leaves the blocking product this share of the mean product,
BLOCKING_SHARE = 0.2
# and goes between these fractions of the way to the boundary.
LEAST_FRACTION, MOST_FRACTION = 0.9, 1 - 1e-6
# Unequal steps put (primal − dual) P Δx into the dual residual. That is worth it only while the primal residual
# makes up more than this share of the gap, or the dual one outweighs the products anyway.
UNEQUAL_STEPS_SHARE = 0.1
# Where a cone has a least product of its own, steps shrink by this factor until that is this share of the mean,
# but at most so many times.
BACKTRACKING, NEIGHBOURHOOD, MOST_BACKTRACKS = 0.9, 1e-2, 10
# The step on the homogeneous embedding is the fallback, so it keeps well away from the boundary, and centres more.
HOMOGENEOUS_FRACTION, LEAST_HOMOGENEOUS_CENTRING = 0.98, 1e-4

# Clipping

# For each unit of a step's length, its overshoots may add this share of sᵀλ to the gap.
CLIPPED_SHARE = 1e-2
# It is at most this many times the step to the boundary. These shares of the way there are tried.
MOST_STRETCH, STRETCH_TRIALS = 3.0, (0.15, 0.35, 0.6, 1.0)
# Below this relative gap, the regularized solves may fail to remove a new residual.
LAST_CLIPPED_GAP = 1e-7
# Nor is any added while the residuals are behind already, with sᵀλ under this share of the gap.
CLIPPED_PRODUCTS = 0.3
# A gap that grows by this factor in a step shows that the iterate has far to go. Clipping then waits until the gap
# is down to this share of what it was.
CLIPPING_SETBACK, CLIPPING_RECOVERY = 1.5, 0.1

# Stalling

# A measure makes progress when it falls below this share of its lowest value so far.
PROGRESS = 0.8
# Near the end, while an iterate is misaligned, μ or the misalignment must fall to this share.
ALIGNING_PROGRESS = 0.3
# Steps without progress before an attempt is given up; a warm one has a cold one to fall back on.
PATIENCE, WARM_PATIENCE, CORRECTION_PATIENCE = 20, 3, 8
# Once only the user's tolerance is unmet, steps that gain nothing have met rounding error: fewer are waited for.
FINAL_PATIENCE = 4
# Near the end, with the products this small a share of the gap, full steps that gain nothing show that the residuals
# are beyond the reach of the iteration. It takes so many, as the floors may first have to shift.
SPENT, SPENT_PATIENCE = 1e-3, 3
# Once τ is this small beside the multipliers, in their unit, the embedding has given all the proof that it can.
VANISHED_TAU = 1e-30
