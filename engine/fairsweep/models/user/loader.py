"""Loading a user's model from its file, or from an installed package."""

import sys
import traceback
from importlib.metadata import EntryPoint, entry_points
from pathlib import Path
from types import ModuleType

from fairsweep.errors import InputError
from fairsweep.formatting import listed
from fairsweep.inputs.names import find_name
from fairsweep.inputs.text import read_bytes
from fairsweep.models.protocol import Model
from fairsweep.models.user.model import FunctionModel
from fairsweep.models.user.ownership import is_users, module_files

HOW_TO_MARK = "Mark a function with @fairsweep.model(outputs=[...])."


def installed_models() -> dict[str, EntryPoint]:
    return {each.name: each for each in entry_points(group="fairsweep.models")}


def from_entry_point(entry: EntryPoint) -> Model:
    try:
        model = entry.load()
    except Exception as error:
        raise InputError(f"the installed model {entry.name} does not load: {error!r}.") from error
    if not isinstance(model, FunctionModel):
        raise InputError(f"the entry point {entry.value} is no model. {HOW_TO_MARK}")
    model.name = entry.name
    return model


def from_file(path: Path, name: str) -> Model:
    module = _executed(path)
    models = {key: each for key, each in vars(module).items() if isinstance(each, FunctionModel)}
    if not models:
        raise InputError(f"it defines no model. {HOW_TO_MARK}")
    if not name and len(models) > 1:
        raise InputError(f"it defines {listed(models)}. Name one after the file and a colon.")
    name = find_name("model", name, list(models)) if name else next(iter(models))
    model = models[name]
    model.source = f"{path}:{name}"
    return model


def _executed(path: Path) -> ModuleType:
    """Run the file afresh, with the user's modules beside it.

    None stays imported: so a later load sees every edit, and workers are sent the code itself.
    """
    source, module = read_bytes(path), ModuleType(f"fairsweep_model_{path.stem}")
    module.__file__, before = str(path), set(sys.modules)
    sys.modules[module.__name__] = module
    sys.path.insert(0, str(path.parent))
    # Python's cache of compiled files would miss an edit within the second that keeps the size.
    writes_bytecode, sys.dont_write_bytecode = sys.dont_write_bytecode, True
    try:
        exec(compile(source, path, "exec"), vars(module))
    except Exception as error:
        frames = traceback.extract_tb(error.__traceback__)
        numbers = [each.lineno for each in frames if each.filename == str(path)]
        line = f"line {numbers[-1]}: " if numbers else ""
        raise InputError(f"{line}{_reason(error)}") from error
    finally:
        sys.dont_write_bytecode = writes_bytecode
        sys.path.remove(str(path.parent))
        # Telling whose a module is may import others, so they are listed first.
        new = [name for name in list(sys.modules) if name not in before]
        for name in [name for name in new if _is_beside(sys.modules[name], path)]:
            del sys.modules[name]
    return module


def _reason(error: Exception) -> str:
    if isinstance(error, InputError):
        return str(error)
    text = f"{type(error).__name__}: {error}"
    return f"{text}. {HOW_TO_MARK}" if text.startswith("TypeError: model() ") else text


def _is_beside(module: ModuleType, path: Path) -> bool:
    is_inside = any(Path(each).is_relative_to(path.parent) for each in module_files(module))
    return is_inside and is_users(module)
