"""Reading from a web server, and writing a file whole or not at all."""

import os
from collections.abc import Generator, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from sdplib.errors import SdplibError, UnreachableError

GITHUB = "https://raw.githubusercontent.com"
CHUNK_BYTES = 1 << 16
TIMEOUT = 30.0  # the longest silence of a server, in seconds


def web_address(source: str) -> str:
    """The address without a final slash."""
    source = source.rstrip("/")
    if not source.startswith(("https://", "http://")):
        raise SdplibError(f"the source must be an http or https address, not {source!r}")
    return source


def chunks(url: str, timeout: float) -> Generator[bytes, None, None]:
    from http.client import HTTPException
    from urllib.error import HTTPError, URLError
    from urllib.request import urlopen

    try:
        with urlopen(url, timeout=timeout) as response:
            while chunk := response.read(CHUNK_BYTES):
                yield chunk
    except HTTPError as error:
        error.close()
        raise SdplibError(f"cannot download {url}: the server answered {error.code} {error.reason}") from error
    except (URLError, TimeoutError) as error:
        raise UnreachableError(f"cannot download {url}: {getattr(error, 'reason', error)}") from error
    except (OSError, HTTPException, ValueError) as error:
        raise SdplibError(f"cannot download {url}: {getattr(error, 'reason', error)}") from error


@contextmanager
def staged(target: Path) -> Iterator[Path]:
    """A hidden name to write to. The file becomes the target if the block ends well, and is removed if not."""
    partial = target.with_name(f".{target.name}.{os.urandom(4).hex()}.part")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        yield partial
        partial.replace(target)
    except OSError as error:
        raise SdplibError(f"cannot write {target}: {error.strerror or error}") from error
    finally:
        with suppress(OSError):
            partial.unlink()
