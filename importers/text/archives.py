"""The files in a zip or tar archive, and the sheets of a workbook. Nothing is unpacked to disk."""

import io
import re
import tarfile
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from functools import partial
from typing import IO, Any, Self

from losstomo_graph.errors import InputError
from losstomo_graph.importers.text import limits
from losstomo_graph.importers.text.source import Source
from losstomo_graph.importers.text.unpacking import CHUNK_SIZE, check_unpacked_size

_HIDDEN = re.compile(r"(?:^|/)(?:\.(?!\.?/)|__MACOSX/)")
_WORKBOOK = "xl/workbook.xml"
_STREAMED = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)  # only these can be unpacked a piece at a time
_ENCRYPTED = 1  # a zip entry's flag


def contents(source: Source) -> Iterator[Source]:
    """An archive's files, as if they lay in a folder. One is held at a time."""
    return _Unpacker(source).contents(source, 0)


class _Unpacker:
    """Unpacks one archive, and holds it to the limits as a whole, with all that is nested in it."""

    def __init__(self, outermost: Source) -> None:
        self._outermost = outermost
        self._size = self._files = 0

    def contents(self, source: Source, depth: int) -> Iterator[Source]:
        if not source.is_archive:
            yield source
            return
        if depth == limits.MAX_ARCHIVE_NESTING:
            raise source.error(f"Archives are nested deeper than the limit of {depth}.", "Unpack them first.")
        empty = True
        for member in self._zip_files(source) if source.is_zip else self._tar_files(source):
            empty = False
            yield from self.contents(member, depth + 1)
        if empty and not source.in_folder:
            raise source.error("The archive or workbook is empty.", "Check that this is the right file.")

    def _zip_files(self, source: Source) -> Iterator[Source]:
        data = _held(source.byte_chunks(), source.name)
        try:
            archive = zipfile.ZipFile(io.BytesIO(data))
            entries = sorted(archive.infolist(), key=lambda entry: entry.filename)
            is_workbook = any(entry.filename == _WORKBOOK for entry in entries)
            for entry in entries:
                self._count_file()
                name = entry.filename.replace("\\", "/")
                if entry.flag_bits & _ENCRYPTED or entry.compress_type not in _STREAMED:
                    raise source.error(
                        "The zip archive is encrypted, or packed in a rare way.", "Unpack it first."
                    )
                if is_workbook:
                    self._read(archive.open(entry), source.name)  # before the library does, with no limit
                elif not (name.endswith("/") or _HIDDEN.search(name)):
                    yield self._member(archive.open(entry), source, name)
        except InputError:
            raise
        except (zipfile.BadZipFile, zlib.error, EOFError, ValueError, NotImplementedError, OverflowError):
            raise _damaged(source, "zip") from None
        if is_workbook:
            yield from self._sheets(data, source)

    def _sheets(self, data: bytes, source: Source) -> Iterator[Source]:
        from losstomo_graph.importers.text.workbook import sheets

        tables = [(title, _held(self._counted(rows), source.name)) for title, rows in sheets(data, source)]
        tables = [(title, text) for title, text in tables if text.strip()]
        for title, text in tables:
            name = f"{source.name}/{title}" if len(tables) > 1 else source.name
            yield Source.from_bytes(text, name, in_folder=source.in_folder or len(tables) > 1)

    def _tar_files(self, source: Source) -> Iterator[Source]:
        stream: Any = io.BufferedReader(_Stream(source.byte_chunks()))
        try:
            with tarfile.open(fileobj=stream, mode="r|", tarinfo=_StrictEntry, ignore_zeros=True) as archive:
                for entry in archive:
                    self._count_file()
                    wanted = entry.isfile() and not _HIDDEN.search(entry.name)
                    if wanted and (file := archive.extractfile(entry)):
                        yield self._member(file, source, entry.name)
        except InputError:
            raise
        except (tarfile.TarError, ValueError, OverflowError, RecursionError, IndexError):
            raise _damaged(source, "tar") from None

    def _member(self, file: IO[bytes], archive: Source, path: str) -> Source:
        path = path.encode(errors="replace").decode().removeprefix("./").lstrip("/")
        name = f"{archive.name}/{path}"
        member = Source.from_bytes(self._read(file, name), name, in_folder=True)
        self._size -= member.size  # it may be packed again, and counts as what it unpacks to
        for _ in self._counted(member.byte_chunks()):
            pass
        return member

    def _read(self, file: IO[bytes], name: str) -> bytes:
        with file:
            return _held(self._counted(iter(partial(file.read, CHUNK_SIZE), b"")), name)

    def _counted(self, chunks: Iterable[bytes]) -> Iterator[bytes]:
        for chunk in chunks:
            self._size += len(chunk)
            check_unpacked_size(self._size, self._outermost.size, self._outermost.name)
            yield chunk

    def _count_file(self) -> None:
        self._files += 1
        if self._files > limits.MAX_ARCHIVE_FILES:
            raise self._outermost.error(
                f"It holds more than the limit of {limits.MAX_ARCHIVE_FILES:,} files.", "Unpack it first."
            )


def _damaged(source: Source, kind: str) -> InputError:
    return source.error(f"The {kind} archive is cut off or damaged.", "Download or copy it again.")


def _held(chunks: Iterable[bytes], name: str) -> bytes:
    held = io.BytesIO()
    for chunk in chunks:
        held.write(chunk)
        if held.tell() > limits.MAX_DOCUMENT_SIZE:
            raise InputError(
                f"A zip archive, and each file in an archive, may hold {limits.MAX_DOCUMENT_SIZE:,} bytes.",
                "Unpack it first.",
                file=name,
            )
    return held.getvalue()


class _Stream(io.RawIOBase):
    def __init__(self, chunks: Iterator[bytes]) -> None:
        self._chunks, self._rest = chunks, b""

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        self._rest = self._rest or next(self._chunks, b"")
        size = min(len(buffer), len(self._rest))
        buffer[:size], self._rest = self._rest[:size], self._rest[size:]
        return size


class _StrictEntry(tarfile.TarInfo):
    """Refuses a damaged header, which tarfile would take for the end of the archive."""

    @classmethod
    def frombuf(cls, buf: bytes | bytearray, encoding: str, errors: str) -> Self:
        try:
            return super().frombuf(buf, encoding, errors)
        except tarfile.HeaderError:
            if buf.strip(b"\0"):
                raise tarfile.ReadError from None
            raise
