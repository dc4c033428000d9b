"""The options that the three readers share. Each is also a flag of ``fte fit``."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from numpy.typing import ArrayLike

from fte.checks import InputError, one_of
from fte.parsing.dates import date_pattern
from fte.parsing.times import FORMATS


@dataclass(frozen=True, kw_only=True)
class Options:
    """How to read a table of treatments. :func:`~fte.read_curves` describes each option."""

    time: str | None = None
    value: str | None = None
    count: str | None = None
    where: Mapping[str, Any] | None = None
    average: bool | str | Sequence[str] = False
    join: str | None = None
    align: str | None = None
    time_format: str | None = None
    grid: ArrayLike | None = None
    smooth: bool | None = None
    transpose: bool = False
    missing: str | Sequence[Any] = ()
    encoding: str | None = None
    decimal: str | None = None

    def __post_init__(self) -> None:
        one_of(self.align, "align", ["start", "day", "calendar", None])
        one_of(self.smooth, "smooth", [True, False, None])
        one_of(self.decimal, "decimal", [".", ",", None])
        if not self.date_format:
            one_of(self.time_format, "time_format", [*FORMATS, "%d/%m/%Y", None])
        if not isinstance(self.where or {}, Mapping):
            raise InputError(f"where must map a column to a label; got {self.where!r}.")

    @property
    def keys(self) -> list[str]:
        """The columns that sort rows into sets, and so hold no treatment."""
        return [*listed(self.average), *listed(self.join), *(self.where or ())]

    @property
    def date_format(self) -> str | None:
        """``time_format``, if it describes a date."""
        return date_pattern(self.time_format)

    def refuse(self, treatments: str, *names: str) -> None:
        """Refuse these options, if given, since they mean nothing for such ``treatments``."""
        for name in names:
            if getattr(self, name) is not None and getattr(self, name) is not False:
                raise InputError(f"The option {name} does not apply to {treatments}. Leave it out.")


def listed(option: Any) -> list[Any]:
    """An option that takes one name or several, as a list."""
    if option is None or isinstance(option, bool):
        return []
    return [option] if isinstance(option, str | int | float) else list(option)
