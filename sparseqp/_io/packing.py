"""Gets the bytes of a file, through any compression and within the limits on size."""

from __future__ import annotations

import bz2
import gzip
import lzma
import os
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from io import BufferedIOBase, BufferedReader
from typing import BinaryIO

from sparseqp._io.faults import Fault

# Positions in a file are 32-bit integers.
LARGEST_FILE = 2**31 - 1
# No larger than any limit on a line, so that an overlong line always spans chunks.
CHUNK = 2**20
# Past this, a compressed file is measured before it is kept, so that one too large costs little memory.
KEPT_UNMEASURED = 2**27
# Level 9 takes several times as long on MPS text, for a few percent.
GZIP_LEVEL = 6

SUFFIXES = (".gz", ".bz2", ".xz")
ZIP_MAGIC, MATLAB_MAGIC = b"PK\x03\x04", b"MATLAB"


def unpack(file: BufferedReader, longest_line: int) -> bytes:
    """The content of a plain or compressed file, told apart by their first bytes."""
    if os.fstat(file.fileno()).st_size > LARGEST_FILE:
        raise too_large()
    stream = _unpacking(file)
    chunks, kept = _chunks(stream, longest_line), list[bytes]()
    for chunk in chunks:
        kept.append(chunk)
        if len(kept) * CHUNK > KEPT_UNMEASURED and stream is not file and file.seekable():
            kept.clear()
            for _ in chunks:
                pass
            stream.seek(0)
            return b"".join(_chunks(stream, longest_line))
    return b"".join(kept)


@contextmanager
def packing(file: BinaryIO, suffix: str) -> Iterator[BinaryIO | BufferedIOBase]:
    """A stream into `file` that compresses as the suffix says, if it is one of SUFFIXES."""
    if suffix == ".gz":
        # With no name or time stored, equal problems give equal files.
        with gzip.GzipFile("", "wb", GZIP_LEVEL, file, mtime=0) as gzipped:
            yield gzipped
    elif suffix in SUFFIXES:
        with bz2.BZ2File(file, "wb") if suffix == ".bz2" else lzma.LZMAFile(file, "wb") as stream:
            yield stream
    else:
        yield file


def _unpacking(file: BufferedReader) -> BufferedIOBase:
    head = file.peek()
    if head.startswith(b"\x1f\x8b"):
        return gzip.GzipFile(fileobj=file)
    if head.startswith(b"BZh"):
        return bz2.BZ2File(file)
    if head.startswith(b"\xfd7zXZ\x00"):
        return lzma.LZMAFile(file)
    if head.startswith(b"\x28\xb5\x2f\xfd"):
        raise Fault("it is compressed with Zstandard; unpack it, or use gzip, bzip2 or xz")
    return file


def _chunks(stream: BufferedIOBase, longest_line: int) -> Iterator[bytes]:
    size = open_line = 0
    is_text = True
    while chunk := _next_chunk(stream, size):
        if not size:
            is_text = not chunk.startswith((ZIP_MAGIC, MATLAB_MAGIC))
        ending = b"\n" if b"\n" in chunk else b"\r"
        first, last = chunk.find(ending), chunk.rfind(ending)
        if is_text and open_line + (len(chunk) if first < 0 else first) > longest_line:
            raise Fault(f"the line is longer than the limit of {longest_line:,} bytes", _line_at(stream, size))
        open_line = open_line + len(chunk) if last < 0 else len(chunk) - last - 1
        size += len(chunk)
        if size > LARGEST_FILE:
            raise too_large()
        yield chunk


def _next_chunk(stream: BufferedIOBase, position: int) -> bytes:
    try:
        return stream.read(CHUNK)
    except EOFError:
        raise Fault("the compressed data end too soon; the file is truncated", _line_at(stream, LARGEST_FILE)) from None
    except (OSError, zlib.error, lzma.LZMAError) as error:
        if getattr(error, "errno", None):  # the disk's fault, not the file's
            raise
        raise Fault(f"the compressed data are damaged after {position:,} bytes ({error})") from None


def _line_at(stream: BufferedIOBase, position: int) -> int:
    """Lines are counted only once there is a fault, by reading again. A pipe cannot be, and gives 0."""
    line = 0
    try:
        stream.seek(0)
        line = 1
        while position > 0 and (piece := stream.read1(min(position, CHUNK))):
            line, position = line + piece.count(b"\n"), position - len(piece)
    except (OSError, EOFError, zlib.error, lzma.LZMAError):
        pass
    return line


def too_large() -> Fault:
    return Fault(f"it is larger than the limit of {LARGEST_FILE:,} bytes, unpacked")
