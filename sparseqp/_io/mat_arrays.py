"""The real arrays in a level 5 MAT-file. SciPy's reader is not used, as a damaged file can crash the interpreter."""

from __future__ import annotations

import math
import struct
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from sparseqp._io.faults import Fault
from sparseqp._io.packing import LARGEST_FILE, too_large

HEADER_BYTES, TAG_BYTES = 128, 8
# A variable's flags, shape and name fit in the first of these, and an entry with its index in the second.
HEAD_BYTES, ENTRY_BYTES = 4096, 16
BYTE_ORDERS = {b"IM": "<", b"MI": ">"}
# The format's codes for types of element, classes of array, and flags.
NUMBER_TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8"}
ARRAY, COMPRESSED = 14, 15
TEXT_CLASS, SPARSE_CLASS, DENSE_CLASSES = 4, 5, range(6, 16)
CLASS_MASK, LOGICAL_FLAG, COMPLEX_FLAG = 0xFF, 0x200, 0x800


class Element(NamedTuple):
    type: int
    body: memoryview
    order: str

    def numbers(self) -> NDArray[Any]:
        if self.type not in NUMBER_TYPES:
            raise ValueError(f"{self.type} is no type of number")
        kind = NUMBER_TYPES[self.type]
        return np.frombuffer(self.body, self.order + kind).astype(kind, copy=False)

    def integers(self) -> NDArray[Any]:
        if (numbers := self.numbers()).dtype.kind == "f":
            raise ValueError("a size or an index is not an integer")
        return numbers.astype(np.int64)


class Variable(NamedTuple):
    """What a variable declares of itself, which is known without unpacking it."""

    stored: Element
    size: int  # in bytes, once unpacked
    flags: int
    shape: tuple[int, ...]

    def could_hold_numbers(self) -> bool:
        return self.flags & CLASS_MASK != TEXT_CLASS and all(self.shape)


def list_variables(data: bytes) -> dict[str, Variable]:
    order = BYTE_ORDERS.get(data[HEADER_BYTES - 2 : HEADER_BYTES])
    if order is None or data.startswith(b"MATLAB 7.3"):
        raise Fault("it is not a MATLAB file of version 5 to 7; save the file with -v7")
    variables = {}
    with _damage_as_fault():
        for stored in _elements(memoryview(data)[HEADER_BYTES:], order):
            kind, size, head = stored.type, len(stored.body), stored.body
            if kind == COMPRESSED:
                head = memoryview(zlib.decompressobj().decompress(stored.body, HEAD_BYTES))
                (kind, size), head = struct.unpack_from(order + "II", head), head[TAG_BYTES:]
            if kind != ARRAY:
                raise ValueError("an element is not a variable")
            parts = list(islice(_elements(head, order), 3))  # flags, shape and name; the content follows
            if len(parts) > 2 and (name := str(parts[2].body, "latin-1")):
                flags, shape = int(parts[0].integers()[0]), tuple(parts[1].integers().tolist())
                variables[name] = Variable(stored, size, flags, shape)
    return variables


def require_real(name: str, variable: Variable) -> None:
    if variable.flags & COMPLEX_FLAG or variable.flags & CLASS_MASK not in (SPARSE_CLASS, *DENSE_CLASSES):
        raise Fault(f"{name} must be an array of real numbers")


def read_arrays(variables: dict[str, Variable]) -> dict[str, Any]:
    """Real variables, as NumPy or SciPy arrays."""
    if (unpacked := sum(variable.size for variable in variables.values())) > LARGEST_FILE:
        raise too_large()
    with _damage_as_fault():
        return {name: _array(name, variable, unpacked) for name, variable in variables.items()}


@contextmanager
def _damage_as_fault() -> Iterator[None]:
    try:
        yield
    except (ValueError, IndexError, struct.error, zlib.error) as error:
        raise Fault(f"this MATLAB file is damaged or truncated ({error})") from None


def _elements(data: memoryview, order: str) -> Iterator[Element]:
    position = 0
    while position < len(data):
        kind, size = struct.unpack_from(order + "II", data, position)
        start = position + TAG_BYTES
        if kind >> 16:  # a small element shares its tag's eight bytes
            kind, size, start = kind & 0xFFFF, kind >> 16, position + TAG_BYTES // 2
        if start + size > len(data):
            raise ValueError("an element runs past the end")
        yield Element(kind, data[start : start + size], order)
        length = start + size - position
        position += length if kind == COMPRESSED else length + -length % TAG_BYTES


def _unpacked(variable: Variable) -> Element:
    if (stored := variable.stored).type != COMPRESSED:
        return stored
    inflater = zlib.decompressobj()
    out = inflater.decompress(stored.body, variable.size + 2 * TAG_BYTES)  # with its tag, and any padding
    if not inflater.eof:
        raise ValueError("the compressed data do not end where they should")
    (element,) = _elements(memoryview(out), stored.order)
    return element


def _array(name: str, variable: Variable, unpacked: int) -> Any:
    _, size, flags, shape = variable
    # Each row and column of a problem costs the file some bytes, so a larger side is damage, not data.
    most_bytes = HEAD_BYTES + ENTRY_BYTES * (math.prod(shape) + sum(shape))
    if not all(0 <= side <= unpacked for side in shape) or size > most_bytes:
        raise ValueError(f"{name} does not have its stated shape")
    parts = list(_elements(_unpacked(variable).body, variable.stored.order))
    if flags & CLASS_MASK != SPARSE_CLASS:
        return parts[3].numbers().reshape(shape, order="F")
    rows, columns = shape
    indices, indptr = parts[3].integers(), parts[4].integers()
    # MATLAB tags the values of a sparse logical array as doubles, but stores one byte for each.
    in_bytes = flags & LOGICAL_FLAG and len(parts[5].body) <= len(indices)
    values = np.frombuffer(parts[5].body, np.uint8) if in_bytes else parts[5].numbers()
    # Set directly, as SciPy's constructor would cast bad indices. Problem checks them.
    matrix: Any = sp.csc_array((rows, columns))
    count = int(indptr[-1])
    matrix.data, matrix.indices, matrix.indptr = values[:count], indices[:count], indptr
    return matrix
