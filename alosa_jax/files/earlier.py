"""What an earlier run left in a folder, and how it makes way for new results.

Each kind of result has a JSON file that lists the files written with it. A later run of that kind replaces those
files and no others. It first moves to a subfolder those that are of another river and those that have been edited.
"""

import hashlib
import json
import os
import re
import shutil
import sys
import time
import unicodedata
from collections.abc import Collection, Mapping
from functools import partial
from itertools import count
from pathlib import Path
from typing import Any, NamedTuple

from .errors import InputError
from .together import Writer, write_together

EARLIER = "earlier-results"  # the subfolder for whatever a run would otherwise destroy


class Kind(NamedTuple):
    """A kind of result: its JSON file, and every other file that it may have.

    Models read the files of an `editable` kind where they lie, so one that a user has changed is never moved.
    """

    listing: str
    others: tuple[str, ...]
    editable: bool = False


class Earlier(NamedTuple):
    """What an earlier run of one kind left in a folder.

    Attributes:
        listing: Its JSON without the `hashes`, or nothing if there was no such run.
        files: Those that it lists and that are still there.
        intact: Those of them that are known to be as it wrote them.
    """

    directory: Path
    kind: Kind
    listing: dict[str, Any]
    hashes: dict[str, str]
    files: set[str]
    intact: set[str]

    @classmethod
    def read(cls, directory: Path, kind: Kind) -> "Earlier":
        try:
            listing = dict(json.loads((directory / kind.listing).read_text(encoding="utf-8-sig")))
            hashes = dict(listing.pop("file_hashes", {}))
            listed = {kind.listing, *kind.others}.intersection(listing["files"])
            is_ours = "alosa-jax" in listing["versions"]
        except (OSError, ValueError, KeyError, TypeError, RecursionError):
            is_ours = False
        if not is_ours:
            return cls(directory, kind, {}, {}, set(), set())
        files = {name for name in listed if (directory / name).is_file()}
        found = {name: hash_json(listing) if name == kind.listing else hash_file(directory / name) for name in files}
        return cls(directory, kind, listing, hashes, files, {name for name in files if found[name] == hashes.get(name)})

    def replaceable(self) -> set[str]:
        return self.files & {self.kind.listing, *self.intact} if self.kind.editable else self.files

    def check_nothing_in_the_way(self, names: Collection[str]) -> None:
        others = sorted(set(names) - self.replaceable())
        if foreign := [name for name in others if os.path.lexists(self.directory / name)]:
            raise InputError(
                f"{self.directory} has {', '.join(foreign)}, which no earlier run there wrote"
                f"{' in this form' * self.kind.editable}. Move what is in the way, or choose another output folder."
            )

    def replace(self, writers: Mapping[str, Writer], remove: Collection[str] = (), is_same_river: bool = True) -> None:
        """Exchange the files and, in the same step, keep those that the new ones do not supersede."""
        directory, superseded = self.directory, self.intact if is_same_river else set()
        saved = sorted(name for name in {*writers, *remove} - superseded if (directory / name).is_file())
        folder = self._unused_folder()
        copies = {f"{folder}/{name}": partial(shutil.copyfile, directory / name) for name in saved}
        write_together(directory, {**copies, **writers}, remove)
        if not saved:
            return
        if self.listing and self.kind.listing not in self.hashes:
            what = "files from an earlier version, which may have been edited"
        elif is_same_river:
            what = f"files that were edited, or are from other work ({', '.join(saved)})"
        else:
            what = "results of another river, model or set of data" + f" ({self._name()})" * bool(self._name())
        print(f"Note: {directory} held {what}. They are now in {directory / folder}.", file=sys.stderr)

    def _name(self) -> str:
        river = self.listing.get("river")
        return str((river if isinstance(river, dict) else self.listing).get("name") or "")

    def _unused_folder(self) -> str:
        """Name it for the day, the kind and the river, in characters that any disk takes."""
        letters = unicodedata.normalize("NFKD", self._name()).encode("ascii", "ignore").decode()
        words = re.findall("[A-Za-z0-9]+", f"{time.strftime('%Y-%m-%d')} {Path(self.kind.listing).stem} {letters[:40]}")
        stem = f"{EARLIER}/{'-'.join(words)}"
        numbered = (stem + f"-{number}" * (number > 1) for number in count(1))
        return next(name for name in numbered if not os.path.lexists(self.directory / name))


def hash_json(value: Any) -> str:
    return hashlib.sha256(json.dumps(value).encode()).hexdigest()


def hash_file(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
