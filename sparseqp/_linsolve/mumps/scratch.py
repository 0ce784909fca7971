"""A folder for one rank's share of one factor, which goes however the rank ends."""

from __future__ import annotations

import os
import shutil
import subprocess
import tempfile
from contextlib import suppress

# MUMPS keeps a folder's name in this many bytes.
LONGEST_NAME = 255
# A launcher ends ranks by signals, SIGKILL among them, so no handler would do. This shell outlives the rank, and
# hears of its end when the pipe closes.
SWEEPER = 'trap "" HUP INT TERM; read -r line; rm -rf -- "$1"'
# A disk without this much room is full.
PROBE_BYTES = 2**20


class Scratch:
    def __init__(self, parent: str) -> None:
        try:
            self.path = os.path.abspath(tempfile.mkdtemp(prefix="sparseqp-", dir=parent))
        except OSError as error:
            raise OSError(error.errno, f"cannot be used as scratch: {error.strerror}", parent) from None
        self.parent, self._reservation = parent, os.path.join(self.path, "reserved")
        try:
            if len(os.fsencode(self.path)) > LONGEST_NAME:
                raise OSError(
                    f"the path of scratch is too long for MUMPS, which takes {LONGEST_NAME} bytes: {self.path}"
                )
            self._sweeper = subprocess.Popen(
                ["/bin/sh", "-c", SWEEPER, "sparseqp-sweeper", self.path],
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                start_new_session=True,
            )
        except OSError:
            os.rmdir(self.path)
            raise

    def reserve(self, size: int) -> None:
        """Holds so many bytes of the disk until `release`. Unlike a look at the free space, this heeds quotas."""
        try:
            with open(self._reservation, "wb") as file:
                if hasattr(os, "posix_fallocate"):
                    os.posix_fallocate(file.fileno(), 0, size)
        except OSError as error:
            words = f"no room in scratch for {size:,} bytes of the factor: {error.strerror}"
            raise OSError(error.errno, words, self.parent) from None

    def release(self) -> None:
        with suppress(FileNotFoundError):
            os.remove(self._reservation)

    def is_full(self) -> bool:
        try:
            self.reserve(PROBE_BYTES)
        except OSError:
            return True
        finally:
            self.release()
        return False

    def remove(self) -> None:
        shutil.rmtree(self.path, ignore_errors=True)
        self._sweeper.communicate(b"\n")  # a line, as a forked child may hold the pipe open
