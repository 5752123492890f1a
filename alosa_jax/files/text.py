"""Reading a file once, for both its content and its hash."""

import hashlib
import math
import os
from pathlib import Path
from typing import NamedTuple

from charset_normalizer import from_bytes

from .errors import InputError
from .limits import MOST_MEGABYTES

_ENCODINGS = ["utf_8", "utf_16", "utf_16_le", "utf_16_be", "cp1252"]


class Text(NamedTuple):
    content: str
    sha256: str


def read_text(path: Path, remedy: str = "Check the path.") -> Text:
    """Read a text file and hash it. `remedy` is for a file that is not there."""
    raw = read_bytes(path, remedy)
    return Text(decode(raw, path), hashlib.sha256(raw).hexdigest())


def read_bytes(path: Path, remedy: str, megabytes: int = MOST_MEGABYTES) -> bytes:
    most = megabytes * 10**6
    try:
        with path.open("rb") as file:
            size = os.fstat(file.fileno()).st_size  # 0 for a pipe
            raw = b"" if size > most else file.read(size or most + 1)
    except FileNotFoundError:
        raise InputError(f"{path}: no such file. {remedy}") from None
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be read ({getattr(error, 'strerror', error)}). {remedy}") from None
    if max(size, len(raw)) > most:
        raise InputError(f"{path}: larger than {megabytes:,} MB. Check that it is the right file.")
    return raw


def decode(raw: bytes, path: Path) -> str:
    """Turn a file's bytes into text."""
    # The library's threshold for messy text is meant for prose, and would refuse many short tables of numbers.
    text = from_bytes(raw, threshold=math.inf, cp_isolation=_ENCODINGS, preemptive_behaviour=False).best()
    if text is None:
        raise InputError(f"{path}: not UTF-8, UTF-16 or Windows-1252. Save it as UTF-8 text, or as 'CSV UTF-8'.")
    return str(text)
