"""A record of finished tasks, from which an interrupted run resumes.

Format 1 is JSON Lines. The first line is ``{"format": 1, "settings": {...}, "fte": "0.2.0"}``, and
each later line is ``[task number, result, warnings]``. A last line cut short is done again.
"""

import hashlib
import json
import os
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import fields, is_dataclass
from importlib.metadata import version
from pathlib import Path
from typing import Any

from fte.checks import InputError, some
from fte.runtime.files import atomic_path

FORMAT = 1

#: Marks an option that came after format 1. At its default it leaves a fingerprint as it was.
ADDED_LATER = {"added later": True}


class Checkpoint:
    """Open the checkpoint at ``path``, or start one. One made with other settings is refused."""

    def __init__(self, path: str | Path, settings: Mapping[str, Any]) -> None:
        self.path = Path(path)
        header = {"format": FORMAT, "settings": settings, "fte": version("fte")}
        if not self.path.exists():
            self.path.parent.mkdir(parents=True, exist_ok=True)
            with atomic_path(self.path) as temporary:
                temporary.write_bytes(_line(header))
        *lines, cut = self.path.read_bytes().split(b"\n")
        try:
            stored, *records = map(json.loads, lines)
            self._require_same(stored, json.loads(_line(settings)))
            #: The result and warnings of each finished task, by its number.
            self.done: dict[int, tuple[Any, Any]] = {k: (value, said) for k, value, said in records}
            #: The release that started the run. The first did not say.
            self.release: str = stored.get("fte", "0.1.0")
        except InputError:
            raise
        except (ValueError, TypeError, KeyError, AttributeError):
            raise InputError(
                f"{self.path} is damaged or is not a checkpoint. Name another file, or delete it."
            ) from None
        if cut:
            os.truncate(self.path, self.path.stat().st_size - len(cut))

    def add(self, number: int, result: Any, said: Any) -> None:
        """Record one finished task."""
        with self.path.open("ab") as file:
            file.write(_line([number, result, said]))

    def _require_same(self, stored: dict[str, Any], settings: dict[str, Any]) -> None:
        if stored["format"] != FORMAT:
            raise InputError(f"{self.path} has checkpoint format {stored['format']}. Upgrade fte.")
        old = stored["settings"]
        if differ := [key for key in sorted(old | settings) if old.get(key) != settings.get(key)]:
            raise InputError(
                f"The checkpoint {self.path} comes from a run with other settings "
                f"({some(differ)}). Use the same ones, name another checkpoint, or delete it."
            )


def is_from_first_release(path: Path) -> bool:
    """Whether there is a checkpoint at ``path`` that does not say which release started it."""
    with suppress(OSError, ValueError, TypeError), path.open("rb") as file:
        return "fte" not in json.loads(file.readline())
    return False


def fingerprint(options: Any) -> str:
    """A text that differs whenever these options do: models, kernels, arrays, or dicts of them."""
    if is_dataclass(options):
        parts = {field.name: getattr(options, field.name) for field in fields(options)}
        for field in fields(options):
            if field.metadata == ADDED_LATER and parts[field.name] == field.default:
                del parts[field.name]
        return type(options).__name__ + fingerprint(parts)
    if isinstance(options, Mapping):
        text = str({name: fingerprint(value) for name, value in options.items()})
        return hashlib.sha256(text.encode()).hexdigest()[:16]
    return repr(options.tolist() if hasattr(options, "tolist") else options)


def _line(record: Any) -> bytes:
    return json.dumps(record, default=lambda array: array.tolist()).encode() + b"\n"
