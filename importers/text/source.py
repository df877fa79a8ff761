"""One input file as text, whatever its packing, encoding and line ends. Every reader starts here."""

import io
import math
import os
import re
import sys
import tempfile
import weakref
from collections.abc import Callable, Iterable, Iterator
from functools import cached_property
from itertools import chain
from pathlib import Path
from typing import IO

from losstomo_graph.errors import InputError
from losstomo_graph.importers.text import limits
from losstomo_graph.importers.text.decoding import decoded
from losstomo_graph.importers.text.pasted import COLOUR
from losstomo_graph.importers.text.unpacking import CHUNK_SIZE, unpacked_chunks, unreadable

PathName = str | os.PathLike[str]

_PIPE_MEMORY = 2**24  # more than this is kept on disk
_OTHER_FILES = {
    rb"\xd0\xcf\x11\xe0": ("an old or encrypted spreadsheet", "Save it as CSV or xlsx."),
    rb"PK\x03\x04": ("a spreadsheet or a zip archive", "Save it as CSV, or unpack it."),
    rb".{257}ustar[\0 ]": ("a tar archive", "Unpack it and give the file."),
    rb"\x28\xb5\x2f\xfd|7z\xbc\xaf|Rar!\x1a": ("a zstd, 7z or rar archive", "Unpack it first."),
    rb"\x1f\x8b|\xfd7zXZ": ("an archive inside an archive", "Unpack it first."),
}


class Source:
    r"""A file that can be read again and again.

    >>> list(Source.from_bytes("a\r\nb".encode("utf-16"), "x.txt").lines())
    [(1, 'a'), (2, 'b')]
    """

    def __init__(self, name: str, open_file: Callable[[], IO[bytes]], *, in_folder: bool = False) -> None:
        self.name = name
        self.in_folder = in_folder  # found in a folder, not named by the user
        self.ends_mid_line = False  # known once `lines` has reached the end
        self.on_read: Callable[[int], None] | None = None  # told how much of `size` has been read
        self._open_file = open_file

    @classmethod
    def from_bytes(cls, data: bytes, name: str, *, in_folder: bool = False) -> "Source":
        return cls(name, lambda: io.BytesIO(data), in_folder=in_folder)

    @classmethod
    def from_path(cls, path: PathName, *, in_folder: bool = False) -> "Source":
        """Open a file, a pipe, or `-` for standard input."""
        name, file = os.fsencode(path).decode(errors="replace"), Path(path)
        try:
            if name == "-":
                return cls._from_pipe(sys.stdin.buffer, "standard input")
            if file.is_dir():
                raise InputError("This is a folder, where one file is needed.", "Name the file.", file=name)
            # On macOS, every opening of /dev/stdin or /dev/fd/N shares one position.
            if not file.is_file() or name.startswith(("/dev/stdin", "/dev/fd/")):
                with file.open("rb") as pipe:
                    return cls._from_pipe(pipe, name)
            if file.stat().st_size > limits.MAX_UNPACKED_SIZE:
                raise limits.too_large(name)
        except OSError as error:
            raise unreadable(name, error) from None
        return cls(name, lambda: file.open("rb"), in_folder=in_folder)

    @classmethod
    def _from_pipe(cls, pipe: IO[bytes], name: str) -> "Source":
        """Keep a copy, since a pipe can be read only once."""
        chunk = pipe.read(_PIPE_MEMORY)
        if len(chunk) < _PIPE_MEMORY:
            return cls.from_bytes(chunk, name)
        if not chunk.strip(b"\0"):
            raise InputError("It holds nothing but zero bytes.", "Check what writes to it.", file=name)
        with tempfile.NamedTemporaryFile(prefix="losstomo-", delete=False) as copy:
            file = Path(copy.name)
            source = cls(name, lambda: file.open("rb"))
            weakref.finalize(source, file.unlink, missing_ok=True)
            while chunk:
                copy.write(chunk)
                if copy.tell() > limits.MAX_UNPACKED_SIZE:
                    raise limits.too_large(name)
                chunk = pipe.read(CHUNK_SIZE)
        return source

    @cached_property
    def head_bytes(self) -> bytes:
        """The first 64 kB, unpacked."""
        return next(self.byte_chunks(watched=False), b"")

    @cached_property
    def head(self) -> str:
        """The first 64 kB as text. Its last line may be incomplete."""
        return COLOUR.sub("", "".join(decoded([self.head_bytes])))

    @property
    def is_zip(self) -> bool:
        return self.head_bytes.startswith((b"PK\x03\x04", b"PK\x05\x06"))

    @property
    def is_archive(self) -> bool:
        return self.is_zip or self.head_bytes[257:263] in (b"ustar\0", b"ustar ")

    def forget_head(self) -> None:
        """Free the memory of a file that has been read."""
        for name in ("head", "head_bytes"):
            vars(self).pop(name, None)

    def text(self) -> str:
        chunks, size = [], 0
        for chunk in self.chunks():
            size += len(chunk)
            if size > limits.MAX_DOCUMENT_SIZE:
                raise limits.document_too_large(self.name)
            chunks.append(chunk)
        return "".join(chunks)

    def chunks(self, watched: bool = True) -> Iterator[str]:
        """Stream the text in pieces that may end anywhere. A quick look ahead is not `watched`."""
        return decoded(self.byte_chunks(watched))

    def lines(self) -> Iterator[tuple[int, str]]:
        """Stream the lines, numbered from 1, without their ends or a terminal's colour codes."""
        return chain.from_iterable(enumerate(text.split("\n"), number) for number, text in self.blocks())

    def blocks(self, watched: bool = True) -> Iterator[tuple[int, str]]:
        """Stream blocks of whole lines, joined by line feeds, each with the number of its first line."""
        unfinished: list[str] = []
        number, length = 1, 0
        for chunk in self.chunks(watched):
            whole, ended, rest = chunk.rpartition("\n")
            length += chunk.find("\n") if ended else len(rest)
            if length > limits.MAX_LINE_LENGTH:
                raise self.error(
                    f"The line is longer than the limit of {limits.MAX_LINE_LENGTH:,} characters.",
                    "Check that this is the right file, and that it has kept its line ends.",
                    number,
                )
            if ended:
                text = "".join([*unfinished, whole])
                yield number, COLOUR.sub("", text) if "\x1b" in text else text
                number, unfinished, length = number + chunk.count("\n"), [], len(rest)
            unfinished.append(rest)
        if length:
            self.ends_mid_line = True
            yield number, COLOUR.sub("", "".join(unfinished))

    def require_text(self) -> None:
        """Refuse a file that is empty or binary."""
        if not self.head.strip() and len(self.head_bytes) < CHUNK_SIZE:
            raise self.error("The file is empty.", "Check the command or download that made it.")
        for magic, (kind, remedy) in _OTHER_FILES.items():
            if re.match(magic, self.head_bytes, re.DOTALL):
                raise self.error(f"This is {kind}, which cannot be read as it is.", remedy)
        if "\0" in self.head:
            raise self.error("The file is binary, not text.", "Check that this is the right file.")

    def count(self, marker: str, enough: float = math.inf) -> int:
        """How often the text holds the marker. Counting stops once it has passed `enough`."""
        count, overlap = 0, ""
        for chunk in self.chunks(watched=False):
            text = overlap + chunk  # a marker may lie across two chunks
            count, overlap = count + text.count(marker), text[len(text) - len(marker) + 1 :]
            if count > enough:
                break
        return count

    def require_at_most(self, limit: int, things: str, marker: str) -> None:
        """Refuse a file with too many records, by counting their `marker` before any takes up memory."""
        if self.count(marker, limit) > limit:
            raise limits.too_many(self.name, limit, things)

    def error(self, problem: str, remedy: str, line: int | None = None) -> InputError:
        return InputError(problem, remedy, file=self.name, line=line)

    def byte_chunks(self, watched: bool = True) -> Iterator[bytes]:
        return unpacked_chunks(self._open_file, self.name, self.on_read if watched else None)

    @cached_property
    def size(self) -> int:
        """In bytes, as it is stored."""
        try:
            with self._open_file() as file:
                return file.seek(0, os.SEEK_END)
        except OSError as error:
            raise unreadable(self.name, error) from None


def open_sources(paths: Iterable[PathName]) -> Iterator[Source]:
    """Open files, pipes, `-` for standard input, and all files under folders except hidden ones."""
    for path in paths:
        if os.fspath(path) == "-" or not os.path.isdir(path):  # noqa: PTH112 (Path.is_dir can raise)
            yield Source.from_path(path)
            continue
        files = sorted(_visible_files(path))
        if not files:
            raise InputError("The folder holds no files.", "Check the path.", file=os.fspath(path))
        for file in files:
            yield Source.from_path(file, in_folder=True)


def _visible_files(folder: PathName) -> Iterator[Path]:
    def refuse(error: OSError) -> None:
        raise unreadable(error.filename, error)

    for parent, folders, names in os.walk(folder, onerror=refuse):
        folders[:] = [name for name in folders if not name.startswith(".")]
        files = (Path(parent, name) for name in names if not name.startswith("."))
        yield from filter(os.path.isfile, files)
