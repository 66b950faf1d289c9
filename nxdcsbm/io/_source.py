"""From a path to the bytes of one network: size limits, gzip and zip."""

from __future__ import annotations

import gzip
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import PurePosixPath
from typing import IO

from ._errors import FROM_CYTOSCAPE, ReadError, choose_part
from .formats._multiplex import companion_names

MAX_BYTES = 2**32
_FREE_EXPANSION = 2**26  # bytes that any archive may expand to
_FREE_WORK = 2**20  # of those, that are neither zeros nor gaps
_MAX_RATIO = 100
_CHUNK = 2**20
_GZIP, _ZIP = b"\x1f\x8b", b"PK\x03\x04"
_BAD_ZIP = "the zip archive or workbook is damaged or encrypted"
_FOREIGN = {
    b"\xd0\xcf\x11\xe0": "an old or encrypted workbook. Save it as .xlsx or CSV",
    b"BZh91AY": "a bzip2 archive. Unpack it",
    b"\xfd7zXZ": "an xz archive. Unpack it",
    _GZIP: "an archive within an archive. Unpack it",
}
_NOT_DATA = re.compile(
    r"(^|/)(__MACOSX/|\.|readme|licen[cs]e|citation\b|meta\.)|/$|\.(md|pdf|html?|png|jpe?g|docx?|bib)$",
    re.IGNORECASE,
)
_NODE_TABLE = re.compile(r"(^|[/_. -])(nodes?|vertices)(list)?\.[ct]sv$", re.IGNORECASE)
_NETWORK = re.compile(
    r"\.(gml|graphml|gexf|net|mtx|edges|dl|sif|cyjs|adjlist|mpx)$|(^|/)out\.|(edge|link)[^/]*$",
    re.I,
)


@dataclass(frozen=True)
class Source:
    """The bytes of a network."""

    data: bytes
    name: str
    packed_size: int
    notes: tuple[str, ...] = ()
    members: tuple[str, ...] = ()  # if it is a zip that is one document, such as a workbook
    node_table: bytes | None = None  # that lay beside it in a zip
    companions: dict[str, bytes] = field(default_factory=dict)  # the same, of a multiplex file

    @property
    def allowance(self) -> int:
        return _allowance(self.packed_size)

    def check_work(self, data: bytes) -> None:
        """Zeros and gaps are cheap to read, so only they may be packed far more tightly."""
        most = _FREE_WORK + _MAX_RATIO * self.packed_size
        if len(data) > most and len(data.translate(None, b"\x000 \t\r,;.")) > most:
            raise too_expansive()

    @property
    def suffix(self) -> str:
        return PurePosixPath(self.name.lower().removesuffix(".gz")).suffix


def open_source(stream: IO[bytes], name: str, part: str | None) -> Source:
    """Read a stream and unpack it. `part` chooses among the files of a zip."""
    if stream.seekable():
        start = stream.tell()
        _check_size(stream.seek(0, io.SEEK_END) - start)
        stream.seek(start)
    data = _read_limited(stream)
    size, allowance, notes, nodes = len(data), _allowance(len(data)), [], None
    companions: dict[str, bytes] = {}
    if data.startswith(_GZIP):
        with damage_reported("the gzip archive is damaged"), io.BytesIO(data) as packed:
            data = _read_limited(gzip.GzipFile(fileobj=packed), packed)
    elif data.startswith(_ZIP) and not _is_document(members := _members(data, allowance)):
        if any(member.startswith("CytoscapeSession") for member in members):
            raise ReadError(f"this is a session of Cytoscape. {FROM_CYTOSCAPE}")
        names = [member for member in members if not _NOT_DATA.search(member)] or list(members)
        tables = [n for n in names if _NODE_TABLE.search(n)]
        others = [n for n in names if not _NODE_TABLE.search(n)]
        likely = [n for n in others if _NETWORK.search(n)] or others
        name = choose_part(names, likely, part, "the zip archive")
        nodes = unzip(data, tables[0]) if len(tables) == 1 and name not in tables else None
        companions = {x: unzip(data, n) for x, n in companion_names(name).items() if n in members}
        data, notes = unzip(data, name), [f"The file {name!r} of the archive was read."]
    for signature, advice in _FOREIGN.items():
        if data.startswith(signature):
            raise ReadError(f"this is {advice}.")
    members = _members(data, allowance) if data.startswith(_ZIP) else ()
    if data.startswith(_ZIP) and not _is_document(members):
        raise ReadError(f"this is {_FOREIGN[_GZIP]}.")
    source = Source(data, name, size, tuple(notes), members, nodes, companions)
    for part_read in (data, nodes or b"", *companions.values()):
        source.check_work(part_read)
    return source


def _allowance(packed_size: int) -> int:
    return min(_FREE_EXPANSION + _MAX_RATIO * packed_size, MAX_BYTES)


def too_expansive() -> ReadError:
    return ReadError(
        f"the contents pass the limit of {_MAX_RATIO} times the file's own size. If you trust it, "
        "unpack it first, or save it without compression."
    )


@contextmanager
def damage_reported(cause: str) -> Iterator[None]:
    """For other libraries' parsers, which raise many kinds and warn about parts that we skip."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except ReadError:
        raise
    except Exception as error:
        raise ReadError(f"{cause} ({str(error)[:100]}).") from None


def unzip(data: bytes, member: str) -> bytes:
    """Return one member of a zip whose sizes have been checked."""
    with damage_reported(_BAD_ZIP), zipfile.ZipFile(io.BytesIO(data)) as archive:
        # In pieces, since the declared size is enforced only after each.
        return _read_limited(archive.open(member))


def _members(data: bytes, allowance: int) -> tuple[str, ...]:
    with damage_reported(_BAD_ZIP), zipfile.ZipFile(io.BytesIO(data)) as archive:
        entries = archive.infolist()
    if sum(entry.file_size for entry in entries) > allowance:
        raise too_expansive()
    if any(e.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for e in entries):
        raise ReadError("the zip archive uses an unusual compression. Unpack it first.")
    return tuple(entry.filename for entry in entries)


def _is_document(members: tuple[str, ...]) -> bool:
    arrays = bool(members) and all(member.endswith(".npy") for member in members)
    return arrays or "[Content_Types].xml" in members


def _check_size(size: int) -> None:
    if size > MAX_BYTES:
        raise ReadError(f"the file passes the limit of {MAX_BYTES // 2**30} GiB.")


def _read_limited(stream: IO[bytes] | gzip.GzipFile, packed: IO[bytes] | None = None) -> bytes:
    """Read in pieces, stopping at the limit or once it has far outgrown its `packed` form."""
    chunks, size = [], 0
    while chunk := stream.read(_CHUNK):
        chunks.append(chunk)
        _check_size(size := size + len(chunk))
        if packed and size > _allowance(packed.tell()):
            raise too_expansive()
    return b"".join(chunks)
