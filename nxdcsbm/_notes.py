"""What a result tells its reader. Code goes by a note's kind, and never by its words.

Results store these classes, so their module and the values of the kinds are a stored format.
"""

from __future__ import annotations

from collections.abc import Iterable
from enum import Enum


class Kind(Enum):
    REMARK = "remark"  # only for the reader; a plain string is one
    WARNING = "warning"  # raised as a warning too
    FAULTY_FIT = "faulty fit"  # empty blocks or no convergence; a warning unless tol is 0
    NO_STRUCTURE = "no structure"  # the blocks are no better than chance
    RECURRING = "recurring"  # the layers' evidence was divided
    CORRELATIONS = "correlations"  # the weights are not independent


class Note(str):
    """A sentence or a few, with their kind."""

    kind: Kind

    def __new__(cls, text: str, kind: Kind = Kind.REMARK) -> Note:
        note = super().__new__(cls, text)
        note.kind = kind
        return note


def kind_of(note: str) -> Kind:
    return note.kind if isinstance(note, Note) else Kind.REMARK


def of_kind(notes: Iterable[str], *kinds: Kind) -> list[str]:
    return [note for note in notes if kind_of(note) in kinds]


def about(where: str, note: str) -> Note:
    """The same note, said of a part of the network, such as "layer 'work'"."""
    return Note(f"In {where}: {note}", kind_of(note))
