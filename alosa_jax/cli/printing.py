"""Printing to a stream that may lack characters, as a redirected one does on Windows, or whose disk may be full."""

import codecs
import io
import os
import sys
import unicodedata
from contextlib import suppress

from ..files.errors import InputError

_HANDLER = "alosa-spelled-out"
_PLAIN = {"\N{MINUS SIGN}": "-", "\N{EN DASH}": "-", "\N{MULTIPLICATION SIGN}": "x", "±": "+/-", "≤": "<=", "≥": ">="}
_PLAIN |= {"\N{MODIFIER LETTER APOSTROPHE}": "'", "\N{RIGHT SINGLE QUOTATION MARK}": "'", "Δ": "d", "∞": "inf"}


def spell_out_what_cannot_be_printed() -> None:
    """Make the streams spell out characters that they lack. Their encoding stays, since their readers expect it."""
    codecs.register_error(_HANDLER, _spelled_out)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors=_HANDLER)


def print_whole(text: str) -> None:
    try:
        print(text, flush=True)
    except BrokenPipeError:  # the reader has all that it wants
        raise
    except OSError as error:
        with suppress(OSError):  # or Python would try again as it exits
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        raise InputError(
            f"The output could not be printed whole ({error.strerror}). Free some space, or send it elsewhere."
        ) from None


def _spelled_out(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    return "".join(map(_in_ascii, error.object[error.start : error.end])), error.end


def _in_ascii(character: str) -> str:
    """Give a look-alike, the letter without its accent, or its code: never a `?` that makes two names one."""
    if character in _PLAIN:
        return _PLAIN[character]
    letter = unicodedata.normalize("NFD", character)[0]
    return letter if letter.isascii() and letter.isalpha() else character.encode("ascii", "backslashreplace").decode()
