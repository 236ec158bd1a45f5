"""What fairsweep raises and warns of, and the phrases that its messages share."""

import difflib
import logging
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from fairsweep.formatting import listed

LOG = logging.getLogger("fairsweep")
_readings: ContextVar[list[str]] = ContextVar("readings")
_on_warning: ContextVar[Callable[[str], None]] = ContextVar("on_warning")


class InputError(ValueError):
    """Something given cannot be used. The message names the place and the mend."""


class RunError(RuntimeError):
    """A run could not finish, or a store is damaged. What was saved is kept."""


class FairsweepWarning(UserWarning):
    """A result stands, with a reservation: it is partial, say, or its grid is coarse."""


class PointsWarning(FairsweepWarning):
    """Points of a run have no result. The command line prints that among its results instead."""


def warn(message: str, kind: type[FairsweepWarning] = FairsweepWarning) -> None:
    _on_warning.get(lambda _: None)(message)
    warnings.warn(message, kind, stacklevel=2)


@contextmanager
def noted_warnings(note: Callable[[str], None]) -> Iterator[None]:
    """Tells `note` of each warning too, for a run's log."""
    token = _on_warning.set(note)
    try:
        yield
    finally:
        _on_warning.reset(token)


def note_reading(line: str) -> None:
    """Say what was read from a user's table. The command prints it, and Python logs it."""
    LOG.info("Read %s", line)
    _readings.get([]).append(line)


@contextmanager
def noted_readings() -> Iterator[list[str]]:
    """Collects the lines of `note_reading`, for the store to keep."""
    token = _readings.set([])
    try:
        yield _readings.get()
    finally:
        _readings.reset(token)


@contextmanager
def located(place: object) -> Iterator[None]:
    """Put `place` before the message of any InputError, so that nested places form a path."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}" if place else str(error)) from None


def unknown(kind: str, name: object, known: Iterable[str]) -> InputError:
    """The error for a name that is not among `known`, with the likeliest mend."""
    by_folded = {each.casefold(): each for each in known}
    close = difflib.get_close_matches(str(name).casefold(), by_folded, n=1)
    guess = f' Did you mean "{by_folded[close[0]]}"?' if close else ""
    choices = f"Choose from {listed(by_folded.values())}" if by_folded else "There is none"
    return InputError(f'unknown {kind} "{name}".{guess} {choices}.')


def missing_packages(names: str, purpose: str) -> InputError:
    return InputError(f"{purpose} needs further packages. Run: pip install {names}")
