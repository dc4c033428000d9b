"""The rule for input that could mean several things: refuse it, and show how to choose."""

from collections.abc import Iterable
from typing import Any

from fte.checks import InputError, warn

Reading = tuple[dict[str, Any], str]  # the options that select it, and what it gives

_MOST_SHOWN = 16


class SeveralReadingsError(InputError):
    """A refusal that lists readings, each on a line that starts with the options that select it."""


def ask(problem: str, readings: Iterable[Reading]) -> SeveralReadingsError:
    """The refusal that offers these readings.

    >>> print(ask("Choose a series:", [({"value": "a"}, "a1 to a9")]))
    Choose a series:
      value='a'  (a1 to a9)
    """
    return SeveralReadingsError(_listing(problem, readings))


def doubt(problem: str, readings: Iterable[Reading]) -> None:
    """Warn that the first of these readings was taken as the likeliest."""
    warn(_listing(f"{problem} To settle it, choose:", readings))


def _listing(problem: str, readings: Iterable[Reading]) -> str:
    lines = [
        f"  {', '.join(f'{name}={value!r}' for name, value in options.items())}  ({meaning})"
        for options, meaning in readings
    ]
    if len(lines) > _MOST_SHOWN:
        lines[_MOST_SHOWN:] = [f"  and {len(lines) - _MOST_SHOWN} more like these"]
    return "\n".join([problem, *lines])
