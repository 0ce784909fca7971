"""The real arrays in a level 5 MAT-file. SciPy's reader is not used, as a damaged file can crash the interpreter."""

from __future__ import annotations

import struct
import zlib
from collections.abc import Collection, Iterator
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from sparseqp._io.faults import Fault
from sparseqp._io.packing import LARGEST_FILE, too_large

HEADER_BYTES, TAG_BYTES = 128, 8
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


class Variables(NamedTuple):
    arrays: dict[str, Any]  # those that were asked for, as NumPy or SciPy arrays
    names: list[str]  # of all that could hold numbers: what is neither text nor empty


def read_variables(data: bytes, wanted: Collection[str]) -> Variables:
    order = BYTE_ORDERS.get(data[HEADER_BYTES - 2 : HEADER_BYTES])
    if order is None or data.startswith(b"MATLAB 7.3"):
        raise Fault("it is not a MATLAB file of version 5 to 7; save the file with -v7")
    try:
        found, names, unpacked = {}, [], 0
        for variable in _elements(memoryview(data)[HEADER_BYTES:], order):
            if variable.type == COMPRESSED:
                (variable,) = _elements(_inflated(variable.body, LARGEST_FILE - unpacked), order)
            if variable.type != ARRAY:
                raise ValueError("an element is not a variable")
            unpacked += len(variable.body)
            parts = list(_elements(variable.body, order))  # flags, shape, name, then the content
            if len(parts) > 2 and (name := str(parts[2].body, "latin-1")):
                if name in wanted:
                    found[name] = parts
                if parts[0].integers()[0] & CLASS_MASK != TEXT_CLASS and parts[1].integers().all():
                    names.append(name)
        return Variables({name: _array(name, parts, unpacked) for name, parts in found.items()}, names)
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


def _inflated(body: memoryview, room: int) -> memoryview:
    inflater = zlib.decompressobj()
    out = inflater.decompress(body, max(room, 0) + 1)
    if len(out) > room:
        raise too_large()
    if not inflater.eof:
        raise ValueError("the compressed data end too soon")
    return memoryview(out)


def _array(name: str, parts: list[Element], unpacked: int) -> Any:
    flags, shape = int(parts[0].integers()[0]), tuple(parts[1].integers().tolist())
    kind = flags & CLASS_MASK
    if flags & COMPLEX_FLAG or kind not in (SPARSE_CLASS, *DENSE_CLASSES):
        raise Fault(f"{name} must be an array of real numbers")
    # Each row and column of a problem costs the file some bytes, so a larger side is damage, not data.
    if not all(0 <= side <= unpacked for side in shape):
        raise ValueError(f"{name} does not have its stated shape")
    if kind != SPARSE_CLASS:
        return parts[3].numbers().reshape(shape, order="F")
    rows, columns = shape
    indices, indptr = parts[3].integers(), parts[4].integers()
    # MATLAB tags the values of a sparse logical array as doubles, but stores one byte for each.
    in_bytes = flags & LOGICAL_FLAG and len(parts[5].body) <= len(indices)
    values = np.frombuffer(parts[5].body, np.uint8) if in_bytes else parts[5].numbers()
    # Set directly, as SciPy's constructor would cast bad indices. Problem checks them.
    matrix, count = sp.csc_array((rows, columns)), int(indptr[-1])
    matrix.data, matrix.indices, matrix.indptr = values[:count], indices[:count], indptr
    return matrix
