"""Numbering the distinct cells of a large, regular text with numpy.

A dictionary of millions of strings slows down once it outgrows the processor's cache.
Sorting hashes does not, and only the distinct cells ever become Python objects.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...graphs._arrays import Array

_LONGEST_CELL = 64  # bytes
_NEWLINE = ord("\n")
_MASKS = np.array([2 ** (8 * count) - 1 for count in range(9)], dtype=np.uint64)
_PIECE = 2**20  # bytes that are cut at a time, within the cache


class Coded(NamedTuple):
    """A table's cells, as numbers into a list of the distinct texts."""

    cells: Array  # (rows, columns)
    texts: list[str]


def code_cells(body: str, delimiter: str, width: int) -> Coded | None:
    """Code a text whose lines have `width` bare cells each; else return None."""
    if any(character in body for character in "\"'#%{"):
        return None
    raw, pieces, start = body.strip("\n").encode() + b"\n", [], 0
    while start < len(raw):
        end = raw.find(b"\n", start + _PIECE) + 1 or len(raw)
        if (piece := _words_of(raw[start:end], delimiter, width)) is None:
            return None
        pieces.append(piece)
        start = end
    depth = max(map(len, pieces))
    words = np.concatenate([np.pad(p, ((0, depth - len(p)), (0, 0))) for p in pieces], axis=1)
    first = _first_equal(words)
    is_first = first == np.arange(len(first), dtype=first.dtype)
    lines = np.full((is_first.sum(), 8 * depth + 1), _NEWLINE, dtype=np.uint8)
    lines[:, :-1] = np.ascontiguousarray(words[:, is_first].T, dtype="<u8").view(np.uint8)
    joined = lines[lines > 0].tobytes().decode()
    texts = joined.split("\n")[:-1]
    if any(blank in joined for blank in " \t\xa0") and texts != list(map(str.strip, texts)):
        return None
    return Coded((is_first.cumsum(dtype=first.dtype) - 1)[first].reshape(-1, width), texts)


def _words_of(raw: bytes, delimiter: str, width: int) -> Array | None:
    """Each cell's bytes, eight to a number, shaped (words, cells)."""
    codes = np.frombuffer(raw, dtype=np.uint8)
    is_break = (codes == _NEWLINE) | (codes == ord(delimiter))
    if delimiter == " ":
        is_break |= codes == ord("\t")
    ends = np.flatnonzero(is_break)
    starts, newlines = np.r_[0, ends[:-1] + 1], codes[ends] == _NEWLINE
    line = newlines.cumsum() - newlines
    if delimiter == " " and not (filled := ends > starts).all():
        starts, ends, line = starts[filled], ends[filled], line[filled]
    lengths = ends - starts
    if not len(ends) or len(ends) % width or lengths.max() > _LONGEST_CELL:
        return None
    line = line.reshape(-1, width)
    if (line[:, 0] != line[:, -1]).any() or (line[1:, 0] == line[:-1, 0]).any():
        return None
    windows = np.ndarray(len(raw) + _LONGEST_CELL, "<u8", raw + bytes(_LONGEST_CELL + 8), 0, (1,))
    offsets = range(0, max(lengths.max(), 1), 8)
    return np.array([windows[starts + at] & _MASKS[np.clip(lengths - at, 0, 8)] for at in offsets])


def _first_equal(words: Array, salt: int = 1) -> Array:
    """For each column of `words`, the first that equals it."""
    count = words.shape[1]
    bits, keys = np.uint64(count.bit_length()), np.full(count, salt, dtype=np.uint64)
    for word in words:
        keys += word
        keys *= np.uint64(0x9E3779B97F4A7C15)
        keys ^= keys >> np.uint64(32)
        keys *= np.uint64(0xD6E8FEB86659FD93)
    keys >>= bits
    keys <<= bits
    keys |= np.arange(count, dtype=np.uint64)
    keys.sort()
    order: Array = (keys & np.uint64(2 ** int(bits) - 1)).astype("i4" if bits < 32 else "i8")
    keys >>= bits
    starts = np.flatnonzero(np.r_[True, keys[1:] != keys[:-1]])
    first = np.empty_like(order)
    first[order] = order[starts].repeat(np.diff(starts, append=count))
    collided = np.flatnonzero((words.take(first, axis=1) != words).any(axis=0))
    if len(collided):
        first[collided] = collided[_first_equal(words[:, collided], salt + 1)]
    return first
