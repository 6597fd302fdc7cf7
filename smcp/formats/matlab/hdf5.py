"""Load a MAT-file of version 7.3. It is HDF5, with every array transposed and its class in an attribute.

Nodes are identifiers of h5py's low-level interface. Its files, groups and datasets would cost a millisecond a cell.
"""

import io
import math
from collections.abc import Container
from typing import Any

import numpy as np
from numpy.typing import NDArray

from smcp.errors import InputError
from smcp.formats.compression import check_size
from smcp.formats.matlab.values import (
    DEEPEST,
    MOST_ARRAYS,
    Opaque,
    Structure,
    Tally,
    cell_array,
    characters,
    outside_cells,
    sparse_matrix,
)
from smcp.formats.sizes import ALWAYS_THERE

MOST_COMPRESSION = 2000  # deflate reaches about 1000, so an array that claims more is not stored at all


def load(content: bytes, names: Container[str]) -> Structure:
    """The named variables, and the named fields of every other structure."""
    try:
        import h5py
    except ImportError:
        raise InputError(
            "MATLAB's v7.3 format needs h5py: pip install 'smcp-chordal[hdf5]', or save the file with -v7"
        ) from None
    tally = Tally(min(MOST_ARRAYS, len(content)))  # cells may refer to each other, and so be counted many times
    with h5py.File(io.BytesIO(content), "r") as file:
        loader = _Loader(h5py, tally)
        return {
            name: outside_cells(loader.value(node, names=None if name in names else names))
            for name, node in loader.members(file["/"].id).items()
            if name in names or loader.class_of(node) == "struct"
        }


class _Loader:
    def __init__(self, h5py: Any, tally: Tally) -> None:
        self.h5py = h5py
        self.tally = tally

    def value(self, node: Any, depth: int = 1, names: Container[str] | None = None) -> Any:
        """If names are given, a structure keeps only those fields."""
        if depth > DEEPEST or self.h5py.h5a.exists(node, b"MATLAB_object_decode"):
            return Opaque()
        if self.attribute(node, b"MATLAB_empty"):
            return np.zeros((0, 0))
        if (rows := self.attribute(node, b"MATLAB_sparse")) is not None:
            parts = {name: self.array(part).ravel() for name, part in self.members(node).items()}
            row = parts.get("ir", np.zeros(0, np.intp))
            return sparse_matrix(int(rows), parts["jc"], row, parts.get("data", np.zeros(0)))
        if isinstance(node, self.h5py.h5g.GroupID):
            fields = {key: field for key, field in self.members(node).items() if names is None or key in names}
            self.tally.add(len(fields))
            return {key: outside_cells(self.value(field, depth + 1)) for key, field in fields.items()}
        array = self.array(node)
        array_class = self.class_of(node)
        if array_class == "cell":
            cells = (self.h5py.h5r.dereference(reference, node) for reference in array.ravel("F"))
            return cell_array([self.value(cell, depth + 1) for cell in cells], array.shape)
        if array_class == "char":
            return characters(array.ravel("F"))
        return array if array.dtype.kind in "biufc" else Opaque()

    def members(self, group: Any) -> dict[str, Any]:
        """MATLAB writes no links, and one could lead to another file."""
        if not isinstance(group, self.h5py.h5g.GroupID):
            raise ValueError("a structure or a sparse matrix is not stored as one")
        links: list[tuple[bytes, int]] = []
        group.links.iterate(lambda name, link: links.append((name, link.type)), info=True)
        names = [name for name, kind in links if kind == self.h5py.h5l.TYPE_HARD]
        return {name.decode("latin-1"): self.h5py.h5o.open(group, name) for name in names}

    def attribute(self, node: Any, name: bytes) -> Any:
        """Its one value, or None if the node has no such attribute."""
        if not self.h5py.h5a.exists(node, name):
            return None
        attribute = self.h5py.h5a.open(node, name)
        shape = attribute.shape
        if shape is None or math.prod(shape) != 1:
            raise ValueError("an attribute is not a single value")
        value = np.zeros(shape, attribute.dtype)
        attribute.read(value)
        return value.item()

    def class_of(self, node: Any) -> str:
        name = self.attribute(node, b"MATLAB_class")
        return name.decode() if isinstance(name, bytes) else str(name)

    def array(self, dataset: Any) -> NDArray[Any]:
        if not isinstance(dataset, self.h5py.h5d.DatasetID) or self._lies_elsewhere(dataset):
            raise ValueError("an array is not stored as one")
        shape = dataset.shape
        dtype = dataset.dtype
        size = math.prod(shape) * dtype.itemsize
        check_size("an array's size in bytes", size)
        if size > ALWAYS_THERE and size > MOST_COMPRESSION * dataset.get_storage_size():
            raise ValueError(f"an array declares {size:,} bytes that the file does not hold")
        if dtype.hasobject:
            self.tally.add(math.prod(shape))
        stored = np.zeros(shape, dtype)
        dataset.read(self.h5py.h5s.ALL, self.h5py.h5s.ALL, stored)
        array = np.atleast_2d(stored).T
        return array["real"] + 1j * array["imag"] if dtype.names == ("real", "imag") else array

    def _lies_elsewhere(self, dataset: Any) -> bool:
        properties = dataset.get_create_plist()
        return properties.get_external_count() > 0 or properties.get_layout() == self.h5py.h5d.VIRTUAL
