"""From a path to the bytes of one network: size limits, gzip and zip."""

from __future__ import annotations

import gzip
import io
import re
import zipfile
import zlib
from dataclasses import dataclass
from pathlib import PurePosixPath
from typing import BinaryIO

from ._contents import ReadError, choose_part

MAX_BYTES = 2**32
_FREE_EXPANSION = 2**26  # bytes that any archive may expand to
_MAX_RATIO = 100
_CHUNK = 2**20
_GZIP, _ZIP = b"\x1f\x8b", b"PK\x03\x04"
_FOREIGN = {
    b"\xd0\xcf\x11\xe0": "an old or encrypted workbook. Save it as .xlsx or CSV",
    b"BZh91AY": "a bzip2 archive. Unpack it",
    b"\xfd7zXZ": "an xz archive. Unpack it",
    _GZIP: "an archive within an archive. Unpack it",
}
_NOT_DATA = re.compile(
    r"(^|/)(__MACOSX/|\.|readme|licen[cs]e|citation|meta\.)|/$|\.(md|pdf|html?|png|jpe?g|docx?|bib)$",
    re.IGNORECASE,
)
_NETWORK = re.compile(
    r"\.(gml|graphml|gexf|net|mtx|edges|dl|sif|cyjs|adjlist)$|(^|/)out\.|(edge|link)[^/]*$", re.I
)


@dataclass(frozen=True)
class Source:
    """The bytes of a network, with what is left of the limit on expansion."""

    data: bytes
    name: str
    allowance: int
    notes: tuple[str, ...] = ()
    members: tuple[str, ...] = ()  # if it is a zip that is one document, such as a workbook

    @property
    def suffix(self) -> str:
        return PurePosixPath(self.name.lower().removesuffix(".gz")).suffix


def open_source(stream: BinaryIO, name: str, part: str | None) -> Source:
    """Read a stream and unpack it. `part` chooses among the files of a zip."""
    data = _read_limited(stream)
    allowance, notes = min(_FREE_EXPANSION + _MAX_RATIO * len(data), MAX_BYTES), []
    if data.startswith(_GZIP):
        data = _gunzip(data)
    elif data.startswith(_ZIP) and not _is_document(members := _members(data, allowance)):
        names = [member for member in members if not _NOT_DATA.search(member)]
        name = choose_part(names, [n for n in names if _NETWORK.search(n)], part, "the zip archive")
        data, notes = unzip(data, name), [f"The file {name!r} of the archive was read."]
    for signature, advice in _FOREIGN.items():
        if data.startswith(signature):
            raise ReadError(f"this is {advice}.")
    members = _members(data, allowance) if data.startswith(_ZIP) else ()
    if data.startswith(_ZIP) and not _is_document(members):
        raise ReadError(f"this is {_FOREIGN[_GZIP]}.")
    return Source(data, name, allowance, tuple(notes), members)


def too_expansive() -> ReadError:
    return ReadError(
        f"the contents pass the limit of {_MAX_RATIO} times the file's own size. If you trust it, "
        "unpack it first, or save it without compression."
    )


def unzip(data: bytes, member: str) -> bytes:
    """Return one member of a zip whose sizes have been checked."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive, archive.open(member) as stream:
            # In pieces, since the declared size is enforced only after each.
            return b"".join(iter(lambda: stream.read(_CHUNK), b""))
    except Exception as error:  # zipfile raises a dozen kinds on damaged input
        raise _damaged_zip(error) from None


def _members(data: bytes, allowance: int) -> tuple[str, ...]:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            entries = archive.infolist()
    except Exception as error:
        raise _damaged_zip(error) from None
    if sum(entry.file_size for entry in entries) > allowance:
        raise too_expansive()
    if any(e.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for e in entries):
        raise ReadError("the zip archive uses an unusual compression. Unpack it first.")
    return tuple(entry.filename for entry in entries)


def _is_document(members: tuple[str, ...]) -> bool:
    arrays = bool(members) and all(member.endswith(".npy") for member in members)
    return arrays or "[Content_Types].xml" in members


def _damaged_zip(error: Exception) -> ReadError:
    return ReadError(f"the zip archive or workbook is damaged or encrypted ({str(error)[:100]}).")


def _too_large() -> ReadError:
    return ReadError(f"the file passes the limit of {MAX_BYTES // 2**30} GiB.")


def _read_limited(stream: BinaryIO) -> bytes:
    if stream.seekable():
        start = stream.tell()
        if stream.seek(0, io.SEEK_END) - start > MAX_BYTES:
            raise _too_large()
        stream.seek(start)
    chunks: list[bytes] = []
    while chunk := stream.read(_CHUNK):
        chunks.append(chunk)
        if len(chunks) * _CHUNK > MAX_BYTES:
            raise _too_large()
    return b"".join(chunks)


def _gunzip(data: bytes) -> bytes:
    packed, chunks, size = io.BytesIO(data), [], 0
    try:
        with gzip.GzipFile(fileobj=packed) as archive:
            while chunk := archive.read(_CHUNK):
                chunks.append(chunk)
                size += len(chunk)
                if size > MAX_BYTES:
                    raise _too_large()
                if size > _FREE_EXPANSION + _MAX_RATIO * packed.tell():
                    raise too_expansive()
    except (OSError, EOFError, zlib.error) as error:
        raise ReadError(f"the gzip archive is damaged ({error}).") from None
    return b"".join(chunks)
