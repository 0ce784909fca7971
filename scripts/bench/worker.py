"""Runs benchmarks in the tree that is its current folder. Each line of JSON that comes in gets one in reply."""

import json
import os
import sys
import traceback
from importlib import import_module
from time import perf_counter

# Calls are repeated for this long and the best is kept, as the first finds the caches full of the other process.
SAMPLE_SECONDS = 0.02


class Bench:
    def load(self, name, *parameters):
        """Returns the counts of one call, which also warms up. The benchmark's own hooks check the answer."""
        from benchmarks._counts import counting

        module, suite, method = name.split(".")
        self.suite, self.parameters = getattr(import_module(f"benchmarks.{module}"), suite)(), parameters
        self.call = getattr(self.suite, method)
        self.suite.setup(*parameters)
        with counting() as counts:
            self.call(*parameters)
        if hasattr(self.suite, "teardown"):
            self.suite.teardown(*parameters)
        return counts

    def sample(self):
        seconds = []
        while sum(seconds) < SAMPLE_SECONDS:
            if getattr(self.suite, "number", 0) == 1:  # asv's sign that a call uses up its set-up
                self.suite.setup(*self.parameters)
            start = perf_counter()
            self.call(*self.parameters)
            seconds.append(perf_counter() - start)
        return min(seconds)


def serve():
    sys.path[0] = os.getcwd()  # ahead of any installed sparseqp
    bench, replies, sys.stdout = Bench(), sys.stdout, sys.stderr
    for line in sys.stdin:
        request, *arguments = json.loads(line)
        try:
            reply = {"value": getattr(bench, request)(*arguments)}
        except Exception:
            reply = {"error": traceback.format_exc()}
        print(json.dumps(reply), file=replies, flush=True)


if __name__ == "__main__":
    serve()
