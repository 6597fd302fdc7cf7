"""Load a level 5 MAT-file, as `save -v6` and `save -v7` write it.

SciPy's `loadmat` trusts the sizes in a file and can crash on a damaged one; checking them is as much work as this.
"""

import math
import struct
import zlib
from collections.abc import Container, Iterator
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from smcp.formats.compression import CHUNK_BYTES, join_within_limit
from smcp.formats.matlab.values import (
    DEEPEST,
    Opaque,
    Structure,
    Tally,
    cell_array,
    characters,
    outside_cells,
    sparse_matrix,
)
from smcp.formats.sizes import check_memory

_HEADER_BYTES = 128
_LABEL_BYTES = 1024  # hold a variable's flags, shape and name
_SMALL_BYTES = 256  # equal cells up to this size are loaded once
# The types of data elements. The last three are Unicode's code units.
_MATRIX, _COMPRESSED = 14, 15
_DTYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8"}
_DTYPES |= {16: "u1", 17: "u2", 18: "u4"}
# The classes of arrays, and their flags.
_CELL, _STRUCTURE, _OBJECT, _CHARACTERS, _SPARSE, _LAST_NUMERIC = 1, 2, 3, 4, 5, 15
_LOGICAL, _COMPLEX = 0x200, 0x800


class _Element(NamedTuple):
    kind: int
    body: memoryview
    order: str  # of bytes: "<" or ">"

    def numbers(self) -> NDArray[Any]:
        if self.kind not in _DTYPES:
            raise ValueError("an element that should hold numbers does not")
        return np.frombuffer(self.body, self.order + _DTYPES[self.kind])

    def parts(self) -> Iterator["_Element"]:
        """Those of an array: its flags, its shape, its name, and then its content."""
        if self.kind != _MATRIX:
            raise ValueError("an element that should be an array is not")
        return _elements(self.body, self.order)


def load(content: bytes, names: Container[str]) -> Structure:
    """The named variables, and the named fields of every other structure."""
    order = "<" if content[_HEADER_BYTES - 2 : _HEADER_BYTES] == b"IM" else ">"
    variables: Structure = {}
    tally = Tally()
    for element in _elements(memoryview(content)[_HEADER_BYTES:], order):
        tally.add(1)
        if element.kind == _COMPRESSED:
            if _is_unwanted(element, names):
                continue
            [element] = islice(_elements(memoryview(join_within_limit(_inflated(element.body))), order), 1)
        if element.body:
            name, is_structure = _label(element)
            if name in names:
                variables.setdefault(name, outside_cells(_value(element, tally)))
            elif is_structure:
                variables.setdefault(name, _value(element, tally, names=names))
    return variables


def _label(array: _Element) -> tuple[str, bool]:
    """A variable's name, and whether it is a structure."""
    flags, _, label = islice(array.parts(), 3)
    return _name(label.body), int(flags.numbers()[0]) & 0xFF == _STRUCTURE


def _is_unwanted(compressed: _Element, names: Container[str]) -> bool:
    """Whether the start of a variable shows that the rest need not be inflated."""
    start = zlib.decompressobj().decompress(compressed.body[: 4 * _LABEL_BYTES], _LABEL_BYTES)
    try:
        name, is_structure = _label(_Element(_MATRIX, memoryview(start)[8:], compressed.order))
    except (ValueError, LookupError, struct.error):
        return False
    return name not in names and not is_structure


def _inflated(body: memoryview) -> Iterator[bytes]:
    inflater = zlib.decompressobj()
    for start in range(0, len(body), CHUNK_BYTES // 64):
        yield inflater.decompress(body[start : start + CHUNK_BYTES // 64])
    if not inflater.eof:
        raise ValueError("a compressed variable ends early")


def _elements(content: memoryview, order: str) -> Iterator[_Element]:
    """Consecutive data elements. A body of up to four bytes may share a word with its tag."""
    position = 0
    while position < len(content):
        kind, size = struct.unpack_from(order + "II", content, position)
        if kind >> 16:
            kind, size, start, end = kind & 0xFFFF, kind >> 16, position + 4, position + 8
        else:
            start = position + 8
            end = start + size + (-size % 8 if kind != _COMPRESSED else 0)
        if start + size > min(end, len(content)):
            raise ValueError("an element is longer than its place")
        yield _Element(kind, content[start : start + size], order)
        position = end


def _name(padded: memoryview) -> str:
    return bytes(padded).partition(b"\0")[0].decode("latin-1")


def _value(array: _Element, tally: Tally, depth: int = 1, names: Container[str] | None = None) -> Any:
    """If names are given, a structure keeps only those fields."""
    if not array.body:
        return np.zeros((0, 0))
    content = array.parts()
    flags, dimensions, _ = islice(content, 3)
    flag = int(flags.numbers()[0])
    array_class = flag & 0xFF
    if array_class == _OBJECT or array_class > _LAST_NUMERIC or depth > DEEPEST:
        return Opaque()
    if len(dimensions.body) > _LABEL_BYTES:
        raise ValueError("an array has too many dimensions")
    shape = tuple(dimensions.numbers().tolist())
    if min(shape) < 0:
        raise ValueError("an array has a negative size")
    if array_class == _CELL:
        return _cells(content, shape, tally, depth)
    if array_class == _STRUCTURE:
        if math.prod(shape) != 1:
            return Opaque() if math.prod(shape) else np.zeros((0, 0))
        length, labels = islice(content, 2)
        width = max(int(length.numbers()[0]), 1)
        tally.add(len(labels.body) // width)
        keys = [_name(labels.body[start : start + width]) for start in range(0, len(labels.body), width)]
        pairs = zip(keys, content, strict=True)
        return {
            key: outside_cells(_value(field, tally, depth + 1)) for key, field in pairs if names is None or key in names
        }
    parts = list(islice(content, 5))  # one more than any array has
    imaginary = parts.pop() if flag & _COMPLEX and array_class >= _SPARSE else None
    if array_class == _SPARSE:
        row, starts, values = parts
        pointers = starts.numbers()
        if len(pointers) != shape[1] + 1:
            raise ValueError("a sparse matrix has the wrong number of columns")
        # MATLAB tags the bytes of a logical matrix as doubles.
        is_bytes = flag & _LOGICAL and len(values.body) < 8 * int(pointers[-1])
        data = np.frombuffer(values.body, np.uint8) if is_bytes else _numbers(values, imaginary)
        return sparse_matrix(shape[0], pointers, row.numbers(), data)
    [values] = parts
    if array_class == _CHARACTERS:
        return characters(values.numbers())
    return _numbers(values, imaginary).reshape(shape, order="F")


def _cells(content: Iterator[_Element], shape: tuple[int, ...], tally: Tally, depth: int) -> NDArray[np.object_]:
    count = math.prod(shape)
    tally.add(count)
    known: dict[tuple[int, bytes], Any] = {}
    items = []
    for part in islice(content, count + 1):
        if len(part.body) > _SMALL_BYTES:
            items.append(_value(part, tally, depth + 1))
            continue
        key = part.kind, bytes(part.body)
        if key not in known:
            known[key] = _value(part, tally, depth + 1)
        items.append(known[key])
    return cell_array(items, shape)


@np.errstate(invalid="ignore")
def _numbers(real: _Element, imaginary: _Element | None) -> NDArray[Any]:
    if imaginary is None:
        return real.numbers()
    check_memory("a complex array", 2 * np.dtype(complex).itemsize * len(imaginary.numbers()))
    return real.numbers() + 1j * imaginary.numbers()
