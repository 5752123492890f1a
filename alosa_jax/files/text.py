"""Reading a file once, for both its content and its hash."""

import codecs
import hashlib
import os
import re
from pathlib import Path
from typing import NamedTuple

from .errors import InputError
from .limits import MOST_MEGABYTES

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
# What other encodings look like when read as Windows-1252: UTF-8, the accents of DOS and the Mac, other alphabets.
_GARBLED = re.compile(r"[\xc2\xc3][\xa0-\xbf]|[a-z][\u017d\u0160\u201a\u02c6\u2021]|\u201a[a-z]|[\xa1-\xff]{4}")


class Text(NamedTuple):
    content: str
    sha256: str


def read_text(path: Path, remedy: str = "Check the path.") -> Text:
    """`remedy` is for a file that is not there."""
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
    """Unicode, or else Windows-1252. A byte-order mark and DOS's end-of-file mark are dropped."""
    stated = next((encoding for mark, encoding in _MARKS.items() if raw.startswith(mark)), None) or _unmarked_utf16(raw)
    remedy = "Save it as UTF-8 text; from a spreadsheet, as 'CSV UTF-8'."
    if stated in (None, "utf-8") and b"\0" in raw:
        raise InputError(f"{path}: not a text file. {remedy}")
    try:
        content = raw.decode(stated or "utf-8")
    except UnicodeDecodeError as error:
        content = raw.decode("cp1252", errors="replace")
        if stated or "\ufffd" in content or _GARBLED.search(content):
            line = raw[: error.start].count(b"\n") + 1
            raise InputError(f"{path}, line {line}: not UTF-8, UTF-16 or Windows-1252. {remedy}") from None
    return content.lstrip("\ufeff").removesuffix("\x1a")


def _unmarked_utf16(raw: bytes) -> str | None:
    """In Latin script, every other byte of UTF-16 is 0."""
    even, odd = raw[:400:2], raw[1:400:2]
    for encoding, low, high in (("utf-16-le", even, odd), ("utf-16-be", odd, even)):
        if high.count(0) > 0.8 * len(high) and 0 not in low:
            return encoding
    return None
