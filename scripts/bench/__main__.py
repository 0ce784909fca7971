"""Compares the working tree with a commit. Exits with 1 if a case is slower, counts more work, or fails."""

import argparse
import re
import sys
import tempfile
from contextlib import closing
from pathlib import Path
from statistics import median

from sparseqp._compare import decision

from . import trees
from .cases import CASES, label
from .turns import Failure, Turns

# Seconds and least pairs. The first look sets the length of a run; a second needs enough pairs for the sign test.
FIRST_LOOK, SECOND_LOOK = (3.0, 8), (4.0, 16)
# A suspect that is still unsure after this many second looks is too near the line to tell.
MOST_LOOKS = 4
# Once so many cases are slower the run has failed, and the other suspects are not worth the wait.
ENOUGH_SLOWER = 3
WIDTH = max(map(len, map(label, CASES)))


def ratios_of(pairs):
    return [new / base for base, new in pairs]


def show(case, pairs, remark):
    base, new = (1e3 * median(times) for times in zip(*pairs, strict=True))
    row = f"{label(case):{WIDTH}} {base:9.2f} {new:9.2f} {median(ratios_of(pairs)):6.2f} {len(pairs):6}  {remark}"
    print(row.rstrip(), flush=True)


def screen(turns, cases, base_tree):
    """Returns the faults found, and the suspects, worst first."""
    faults, suspects, compared = [], {}, 0
    for case in cases:
        try:
            base, new = turns.load(case)
            pairs = turns.pairs(*FIRST_LOOK)
        except Failure as failure:
            turns.close()
            print(f"{label(case):{WIDTH}} not compared, as it fails {failure}", flush=True)
            if failure.tree != base_tree:  # the base may simply be older than the benchmark
                faults.append(f"{label(case)} fails")
            continue
        compared += 1
        changes = {name: f"{name} {base[name]:,} -> {new[name]:,}" for name in new if new[name] != base[name]}
        faults += [f"{label(case)}: {changes[name]}" for name in decision.grown_counts(base, new)]
        if decision.is_suspect(ratios := ratios_of(pairs)):
            suspects[case] = median(ratios)
        show(case, pairs, ", ".join([*["suspect"] * (case in suspects), *changes.values()]))
    return faults if compared else [*faults, "no case could be compared"], sorted(suspects, key=suspects.get)[::-1]


def confirm(turns, suspects):
    """The first look is left out, as it was picked for being high. Each look has new processes, with new luck."""
    faults = []
    for case in suspects:
        pairs = []
        for _ in range(MOST_LOOKS):
            turns.close()
            turns.load(case)
            pairs += turns.pairs(*SECOND_LOOK)
            if (verdict := decision.verdict(ratios_of(pairs))) != "unsure":
                break
        show(case, pairs, verdict)
        if verdict == "slower":
            faults.append(f"{label(case)} takes {median(ratios_of(pairs)):.2f} times as long")
        if len(faults) == ENOUGH_SLOWER:
            break
    return faults


def main():
    parser = argparse.ArgumentParser(prog="python -m scripts.bench", description=__doc__)
    parser.add_argument("--base", default="main", metavar="COMMIT", help="what to compare with (default: main)")
    parser.add_argument("-b", "--bench", default="", metavar="REGEX", help="run only the cases that match")
    args = parser.parse_args()
    try:
        cases = [case for case in CASES if re.search(args.bench, label(case))]
    except re.error as error:
        parser.error(f"{args.bench!r} is no regular expression: {error}")
    if not cases:
        parser.error(f"no case matches {args.bench!r}; the cases are {', '.join(map(label, CASES))}")
    if not (commit := trees.commit_of(args.base)):
        parser.error(f"git knows no commit {args.base!r}")
    with tempfile.TemporaryDirectory() as folder:
        # Names of one length, as even the length of a path can move a process's memory.
        base, new = trees.copy_commit(commit, Path(folder, "base")), trees.copy_working_tree(Path(folder, "work"))
        print(f"base: {args.base} at {commit[:7]}; work: the working tree")
        print(f"{'case':{WIDTH}} {'base, ms':>9} {'work, ms':>9} {'ratio':>6} {'pairs':>6}", flush=True)
        with closing(Turns(base, new)) as turns:
            faults, suspects = screen(turns, cases, base)
            if suspects:
                print("measuring the suspects again", flush=True)
                faults += confirm(turns, suspects)
    print("\n".join(f"FAILED: {fault}" for fault in faults) or "no regression found")
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main())
