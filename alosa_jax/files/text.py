"""Reading a text file once, for both its content and its hash."""

import codecs
import hashlib
from pathlib import Path
from typing import NamedTuple

from .errors import InputError

_MOST_MEGABYTES = 100


class Text(NamedTuple):
    content: str
    sha256: str


def read_text(path: Path, remedy: str = "Check the path.") -> Text:
    """Decode UTF-8, or UTF-16 with its byte-order mark. `remedy` is for a file that is not there."""
    try:
        with path.open("rb") as file:
            raw = file.read(_MOST_MEGABYTES * 10**6 + 1)
    except FileNotFoundError:
        raise InputError(f"{path}: no such file. {remedy}") from None
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be read ({getattr(error, 'strerror', error)}). {remedy}") from None
    if len(raw) > _MOST_MEGABYTES * 10**6:
        raise InputError(f"{path}: larger than {_MOST_MEGABYTES} MB. Check that it is the right file.")
    wide = raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    if not wide and b"\0" in raw:
        raise InputError(f"{path}: not a text file. Save it as UTF-8 text; from a spreadsheet, as 'CSV UTF-8'.")
    try:
        return Text(raw.decode("utf-16" if wide else "utf-8-sig"), hashlib.sha256(raw).hexdigest())
    except UnicodeDecodeError as error:
        line = raw[: error.start].count(b"\n") + 1
        raise InputError(f"{path}, line {line}: not UTF-8. Save the file again with UTF-8 encoding.") from None
