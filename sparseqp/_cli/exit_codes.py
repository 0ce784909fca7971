"""The exit codes, which scripts rely on."""

from sparseqp._result import Status

SUCCESS = 0
BAD_INPUT = 1
REGRESSION = 1
BAD_USAGE = 2  # argparse's own
# As shells report a death by SIGINT and by SIGPIPE.
INTERRUPTED = 130
BROKEN_PIPE = 141

OF_STATUS = {
    Status.optimal: SUCCESS,
    Status.primal_infeasible: 3,
    Status.dual_infeasible: 4,
    Status.iteration_limit: 5,
    Status.time_limit: 6,
    Status.stalled: 7,
    Status.interrupted: INTERRUPTED,
}
