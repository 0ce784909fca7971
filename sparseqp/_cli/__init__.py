"""The `sparseqp` command. Nothing slow is imported before `main` can answer Ctrl-C."""

from __future__ import annotations

import signal
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress


def main(arguments: Sequence[str] | None = None) -> int:
    try:
        with _ctrl_c_put_off():
            from sparseqp._cli import program
        return program.run(arguments)
    except KeyboardInterrupt:
        from sparseqp._cli import console, exit_codes

        console.tell("interrupted")
        return exit_codes.INTERRUPTED


@contextmanager
def _ctrl_c_put_off() -> Iterator[None]:
    """Raises it after the block. While they load, compiled modules may swallow it or make an ImportError of it."""
    pressed, previous = [], None
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        with suppress(ValueError):  # only the main thread hears signals
            previous = signal.signal(signal.SIGINT, lambda *_: pressed.append(True))
    try:
        yield
    finally:
        if previous is not None:
            signal.signal(signal.SIGINT, previous)
    if pressed:
        raise KeyboardInterrupt
