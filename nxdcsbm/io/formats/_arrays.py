"""Binary matrices: scipy's .npz and MATLAB's .mat. Nothing is unpickled."""

from __future__ import annotations

import io
import struct
import zlib
from collections.abc import Iterator, Mapping
from math import prod
from typing import Any

import numpy as np
from scipy import sparse
from scipy.io import loadmat

from .._contents import FileContents
from .._errors import MAX_DEPTH, Hints, ReadError, check_declared_nodes, choose_part, too_deep
from .._matrices import contents_of_array
from .._source import Source, damage_reported, too_expansive, unzip

_USUAL_NAMES = {"a", "w", "adj", "adjacency", "network", "net", "cij"}
_MAT_HEADER = 128  # bytes
_MATRIX, _COMPRESSED = 14, 15
_PLAIN_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
_CELL, _STRUCT, _CHAR, _SPARSE, _LAST_NUMERIC = 1, 2, 4, 5, 15
_COMPLEX = 0x800


def parse_npz(source: Source, hints: Hints) -> FileContents:
    """Nodes are numbered from 0, as in scipy."""
    with damage_reported("the .npz file is damaged"):
        arrays = {}
        for member in source.members:
            source.check_work(data := unzip(source.data, member))
            if b"|O" in data.partition(b"}")[0]:
                raise ReadError("pickled objects are never loaded. Use scipy.sparse.save_npz.")
            arrays[member.removesuffix(".npy")] = np.load(io.BytesIO(data), allow_pickle=False)
        if "format" in arrays:
            check_declared_nodes(int(arrays["shape"].max()), hints, None)
            arrays = {"matrix": sparse.load_npz(io.BytesIO(source.data))}
        return _contents(arrays, 0, hints)


def parse_mat(source: Source, hints: Hints) -> FileContents:
    """Nodes are numbered from 1, as in MATLAB."""
    data = source.data
    if data.startswith(b"MATLAB 7.3"):
        raise ReadError("this is MATLAB's HDF5 format. Save it again with the option '-v7'.")
    with damage_reported("the .mat file is damaged"):
        if data.startswith(b"MATLAB") or 0 not in data[:4]:  # version 4 has no header
            source.check_work(data := _checked_mat(data, source.allowance))
        variables = {name: x for name, x in loadmat(io.BytesIO(data)).items() if name[:2] != "__"}
        for name, value in list(variables.items()):
            if (fields := value.dtype.names) and value.size == 1:  # a struct, as in SuiteSparse
                variables |= {f"{name}.{field}": value[field].flat[0] for field in fields}
        return _contents(variables, 1, hints)


def _contents(arrays: Mapping[str, Any], first: int, hints: Hints) -> FileContents:
    shapes = {name: array.shape for name, array in arrays.items() if array.dtype.kind in "biuf"}
    names = [name for name, shape in shapes.items() if len(shape) == 2 and min(shape) > 1]
    square = [name for name in names if shapes[name][0] == shapes[name][1]]
    usual = [name for name in square if name.lower().rpartition(".")[2] in _USUAL_NAMES]
    name = choose_part(names, square if len(square) == 1 else usual, hints.sheet, "the file")
    matrix = arrays[name]
    check_declared_nodes(max(matrix.shape), hints, None)
    if hasattr(matrix, "check_format"):
        matrix.check_format(full_check=True)  # scipy's own routines trust the indices
        if (np.diff(matrix.indptr) < 0).any():
            raise ValueError("its offsets do not ascend")
    contents = contents_of_array(matrix, hints, first)
    if len(arrays) > 1:
        contents.notes.insert(0, f"The variable {name!r} was read.")
    return contents


def _checked_mat(data: bytes, allowance: int) -> bytes:
    """Return a version 5 file unpacked, once it is sure not to crash scipy's reader.

    Variables of kinds that hold no network, such as objects, are left out.
    """
    order = "<" if data[126:_MAT_HEADER] == b"IM" else ">"
    kept = [data[:_MAT_HEADER]]
    for kind, body in _elements(memoryview(data)[_MAT_HEADER:], order):
        if kind == _COMPRESSED:
            unpacker = zlib.decompressobj()
            unpacked = unpacker.decompress(body, allowance + 1)
            if (allowance := allowance - len(unpacked)) < 0:
                raise too_expansive()
            ((kind, body),) = _elements(memoryview(unpacked), order)
        if kind != _MATRIX:
            raise ValueError("it holds something other than variables")
        if _is_plain(body, order, 0):
            kept += [struct.pack(f"{order}II", kind, len(body)), bytes(body)]
    return b"".join(kept)


def _elements(data: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    start = 0
    while start < len(data):
        kind, size = struct.unpack_from(f"{order}II", data, start)
        first, step = start + 8, 8 + size + (0 if kind == _COMPRESSED else -size % 8)
        if kind >> 16:  # a small element shares eight bytes with its tag
            kind, size, first, step = kind & 0xFFFF, kind >> 16, start + 4, 8
        if first + size > min(len(data), start + step):
            raise ValueError("it is cut short")
        yield kind, data[first : first + size]
        start += step


def _is_plain(body: memoryview, order: str, depth: int) -> bool:
    """Whether a variable is made of numbers, text, cells and structs. Raise if it is malformed."""
    if depth > MAX_DEPTH:
        raise too_deep(None)
    parts = list(_elements(body, order))
    if not parts:
        return depth > 0
    flags = struct.unpack(f"{order}II", parts[0][1])[0]
    kind = flags & 0xFF
    if not (kind in (_CELL, _STRUCT) or _CHAR <= kind <= _LAST_NUMERIC):
        return False
    sizes = struct.unpack(f"{order}{len(parts[1][1]) // 4}I", parts[1][1])
    leading = {_CELL: 3, _STRUCT: 5, _CHAR: 4, _SPARSE: 6}.get(kind, 4)
    leading += kind > _CHAR and bool(flags & _COMPLEX)
    children = parts[leading:]
    expected = prod(sizes) if kind in (_CELL, _STRUCT) else 0
    if kind == _STRUCT:
        expected *= len(parts[4][1]) // struct.unpack(f"{order}I", parts[3][1])[0]
    tags = [tag for tag, _ in parts]
    are_known = _PLAIN_TYPES.issuperset(tags[:leading]) and set(tags[leading:]) <= {_MATRIX}
    if len(sizes) < 2 or len(parts) != leading + expected or not are_known:
        raise ValueError("a variable is malformed")
    if kind != _SPARSE and prod(sizes) > max(len(body), 1):
        raise ValueError("a variable is larger than the file")
    return all(_is_plain(child, order, depth + 1) for _, child in children)
