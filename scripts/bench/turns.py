"""Two long-lived workers that take turns, so that a slow spell of the machine falls on both."""

import json
import os
import subprocess
import sys
from contextlib import suppress
from pathlib import Path
from time import perf_counter

WORKER = Path(__file__).with_name("worker.py")


class Failure(Exception):
    def __init__(self, tree, words):
        super().__init__(f"in {tree.name}: {words}")
        self.tree = tree


class Worker:
    def __init__(self, tree):
        self._tree, pipes = tree, {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        settings = os.environ | {"PYTHONHASHSEED": "0"}  # one cause fewer for two processes to differ
        self._process = subprocess.Popen([sys.executable, WORKER], cwd=tree, env=settings, text=True, **pipes)

    def ask(self, *request):
        with suppress(BrokenPipeError):
            print(json.dumps(request), file=self._process.stdin, flush=True)
        if not (line := self._process.stdout.readline()):
            raise Failure(self._tree, f"the worker ended with code {self._process.wait()}")
        if "error" in (reply := json.loads(line)):
            raise Failure(self._tree, reply["error"])
        return reply["value"]

    def close(self):
        self._process.kill()
        self._process.communicate()


class Turns:
    def __init__(self, base, new):
        self._trees, self._workers = (base, new), []

    def load(self, case):
        """Returns the counts of the base and of the working tree. That is loaded first, as its failure matters more."""
        self._workers = self._workers or [Worker(tree) for tree in self._trees]
        new, base = (worker.ask("load", *case) for worker in reversed(self._workers))
        return base, new

    def pairs(self, seconds, least):
        """Times of (base, new). They go first in turn, so that neither drift nor going first favours one."""
        (base, new), pairs, end = self._workers, [], perf_counter() + seconds
        while len(pairs) < least or perf_counter() < end:
            pairs.append((base.ask("sample"), new.ask("sample")))
            pairs.append((new.ask("sample"), base.ask("sample"))[::-1])
        return pairs

    def close(self):
        """The next `load` starts new processes."""
        while self._workers:
            self._workers.pop().close()
