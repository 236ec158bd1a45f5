"""The ready-made files, from a clone or from an installed package."""

from pathlib import Path

from fairsweep.analysis.export.destination import Location, replacing
from fairsweep.errors import InputError
from fairsweep.formatting import listed
from fairsweep.inputs.names import find_name
from fairsweep.package import READY_MADE

_FOLDERS = ("sweeps", "examples", "cluster_configs")


def examples(name: str | None = None, *, out: Location | None = None) -> dict[str, str]:
    """The text of each ready-made sweep, example and cluster file by its path, or of one by name.

    `out` also copies them into a folder. No file there is ever replaced.
    """
    files = [file for folder in _FOLDERS for file in sorted((READY_MADE / folder).glob("*.*"))]
    texts = {file.relative_to(READY_MADE).as_posix(): file.read_text("utf-8") for file in files}
    if name is not None:
        by_name = {Path(path).name.removesuffix(".toml"): path for path in texts}
        if not Path(name).name:
            raise InputError(f'"{name}" names no example. To copy them all, give `out="{name}"`.')
        path = by_name[find_name("example", Path(name).name.removesuffix(".toml"), list(by_name))]
        texts = {path: texts[path]}
    if out is not None:
        _copy({Path(out, path): text for path, text in texts.items()})
    return texts


def _copy(texts: dict[Path, str]) -> None:
    present = [path for path in texts if path.is_file()]
    if changed := [path for path in present if path.read_text("utf-8", "replace") != texts[path]]:
        raise InputError(f"{listed(changed, most=4)} would be replaced. Choose another folder.")
    for path in texts.keys() - present:
        with replacing(path) as draft:
            draft.write_text(texts[path], "utf-8")
