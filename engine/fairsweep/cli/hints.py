"""What to say when a command's file or model is a near miss: of the wrong kind, or not copied."""

from pathlib import Path

import fairsweep
from fairsweep.errors import InputError


def check_definition(given: str) -> None:
    """Refuse a model or a store in the place of a definition."""
    path = Path(given)
    if path.suffix == ".zarr" and path.is_dir():
        raise InputError(f"{given} is a store. To resume it, run its definition (.toml) again.")
    check_file(given, ".toml")
    if path.suffix == ".py" or (not path.exists() and given in fairsweep.describe()):
        raise InputError(
            f"{given} is a model, not a definition. "
            f"`fairsweep new {given} > sweep.toml` writes one to run."
        )


def check_model(given: str) -> None:
    """Refuse a definition in the place of a model, and a model's file that is nearly named."""
    path = Path(given)
    if path.suffix == ".toml":
        raise InputError(
            f"{given} is a definition, for `fairsweep run`. Here, name a model: a .py file, or "
            "one that `fairsweep models` lists."
        )
    # A built-in model's name keeps its meaning beside a file that is called the same.
    if path.suffix == ".py" or (
        Path(f"{given}.py").is_file() and given not in fairsweep.describe()
    ):
        check_file(given, ".py")


def check_cluster(given: str | None) -> None:
    if given and "://" not in given:
        check_file(given, ".toml")


def check_file(given: str, suffix: str) -> None:
    """Refuse a missing file if it only lacks its suffix, or is a ready-made one."""
    path = Path(given)
    if path.exists():
        return
    if Path(given + suffix).is_file():
        raise InputError(f'{given}: there is no such file. Did you mean "{given}{suffix}"?')
    for ready in fairsweep.examples():
        if path.as_posix() in (ready, Path(ready).name, Path(ready).name.removesuffix(suffix)):
            if Path(ready).is_file():
                raise InputError(f'{given}: there is no such file. Did you mean "{ready}"?')
            raise InputError(
                f"{given}: there is no such file. `fairsweep examples --out .` copies the "
                f"ready-made {ready} here."
            )
