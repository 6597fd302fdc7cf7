"""Getting bytes from a path and to a path."""

import errno
import io
import os
import stat
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import BinaryIO

from smcp.errors import InputError, OutOfMemoryError
from smcp.formats.compression import (
    check_size,
    chunks_of,
    compressed,
    decompressed,
    join_within_limit,
    preview,
    refuse_archives,
)

FilePath = str | os.PathLike[str]

_MOST_LINKS = 40


@contextmanager
def naming(path: FilePath, action: str) -> Iterator[str]:
    """Give the path as a string, and put it at the start of any complaint, the operating system's included."""
    if not isinstance(path, str | bytes | os.PathLike):
        raise InputError(f"path must be a file name, not {type(path).__name__}")
    name = os.fsdecode(path)
    if not name or "\0" in name:
        raise InputError(f"path {name!r} is not a file name")
    try:
        yield name
    except InputError as error:
        kind = OutOfMemoryError if isinstance(error, MemoryError) else InputError
        raise kind(f"{name}: {error}") from None
    except MemoryError:
        raise OutOfMemoryError(f"{name}: cannot {action} the file: out of memory; allow more") from None
    except BrokenPipeError:
        raise
    except OSError as error:
        raise InputError(f"{name}: cannot {action} the file: {error.strerror or error}") from error


def load(name: str, screen: Callable[[bytes], None] | None = None) -> bytes:
    """The content of a file or a pipe, decompressed. `screen` may refuse a large one by its start alone."""
    with open(name, "rb") as file:
        status = os.fstat(file.fileno())
        check_size("the file's size in bytes", status.st_size)
        source: BinaryIO = file if stat.S_ISREG(status.st_mode) else io.BytesIO(join_within_limit(chunks_of(file)))
        size = source.seek(0, os.SEEK_END)
        source.seek(0)
        if (head := preview(source, size)) and screen is not None:
            refuse_archives(head)
            screen(head)
        source.seek(0)
        return decompressed(source.read(size))


def save(name: str, chunks: Iterable[bytes]) -> None:
    """Write a file whole or not at all. A device, a pipe or an open descriptor is written as it stands."""
    chunks = compressed(chunks, name)
    descriptor = _descriptor(name)
    if descriptor is not None or _is_stream(name):
        with open(name if descriptor is None else os.dup(descriptor), "wb") as stream:
            stream.writelines(chunks)
        return
    target = _replaceable(name)
    with _draft_beside(target) as draft:
        with open(draft, "wb") as file:
            with suppress(OSError):  # there is no old file, or the file system has no permissions
                os.chmod(draft, stat.S_IMODE(os.stat(target).st_mode))
            file.writelines(chunks)
        os.replace(draft, target)


def probe(name: str) -> None:
    """Raise the error that `save` would meet on opening this path, and leave nothing behind."""
    if (descriptor := _descriptor(name)) is not None:
        os.write(descriptor, b"")
    elif _is_stream(name):
        _require_permission(name)
    else:
        with _draft_beside(_replaceable(name)):
            pass


def _descriptor(name: str) -> int | None:
    """The open descriptor that a path such as /dev/stdout stands for.

    It may be redirected to a regular file, which must be neither replaced nor truncated.
    """
    for _ in range(_MOST_LINKS):
        folder, last = os.path.split(name)
        if last.isdecimal() and len(last) < 10 and os.path.realpath(folder) == os.path.realpath("/dev/fd"):
            return int(last)
        if not os.path.islink(name):
            break
        name = os.path.join(folder, os.readlink(name))
    return None


def _is_stream(name: str) -> bool:
    try:
        mode = os.stat(name).st_mode
    except FileNotFoundError:
        return False
    return not stat.S_ISREG(mode) and not stat.S_ISDIR(mode)


def _require_permission(name: str) -> None:
    if not os.access(name, os.W_OK):
        raise PermissionError(errno.EACCES, os.strerror(errno.EACCES))


def _replaceable(name: str) -> str:
    """The file behind any symbolic links, provided that it may be written."""
    if os.path.isdir(name) or not os.path.basename(name):
        raise IsADirectoryError(errno.EISDIR, os.strerror(errno.EISDIR))
    if os.path.exists(name):
        _require_permission(name)
    return os.path.realpath(name)


@contextmanager
def _draft_beside(target: str) -> Iterator[str]:
    """A new empty file in the target's folder, removed afterwards unless it has been renamed."""
    draft = os.path.join(os.path.dirname(target), f".smcp-{os.urandom(8).hex()}.tmp")
    open(draft, "xb").close()
    try:
        yield draft
    finally:
        with suppress(FileNotFoundError):
            os.unlink(draft)
