"""One published figure beside ours, and the verdict on it."""

from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Any, NamedTuple, TypeAlias

import xarray as xr

_ERRORS = 3  # of our own, that a difference may have

Runner: TypeAlias = Callable[[Mapping[str, Any]], xr.Dataset]
"""Runs a definition into a scratch store."""


class Known(NamedTuple):
    """A difference that we know of. It is itself checked, so it cannot hide a new fault."""

    reason: str
    expected: float
    within: float


@dataclass(frozen=True)
class Cell:
    table: str
    name: str
    published: float
    ours: float
    error: float
    _: KW_ONLY
    allowance: float
    """The published figure's own uncertainty: its sampling error and its rounding."""
    unit: str = ""
    known: Known | None = None

    @property
    def verdict(self) -> str:
        """A known difference never agrees, however small it is."""
        target, room = self.known[1:] if self.known else (self.published, self.allowance)
        if not abs(self.ours - target) <= room + _ERRORS * self.error:
            return "UNEXPECTED"
        return "differs" if self.known else "agrees"
