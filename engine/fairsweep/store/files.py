"""A store's files as bytes, and the check that a chunk is whole."""

import json
import re
import shutil
from pathlib import Path
from typing import Any

import google_crc32c
from zarr.abc.store import ByteRequest, Store
from zarr.core.buffer import Buffer, BufferPrototype, default_buffer_prototype
from zarr.core.sync import sync
from zarr.storage import LocalStore, WrapperStore

from fairsweep.errors import InputError, RunError
from fairsweep.store.layout import FORMAT, FORMAT_KEY, METADATA

_CHUNK_KEY = re.compile(r".+/c(/\d+)*")


def fault(key: str, data: bytes | None) -> str | None:
    """What is wrong with a store's file, if anything. A chunk ends in its CRC-32C."""
    if data is None:
        return "missing"
    if key.endswith(METADATA):
        try:
            json.loads(data)
        except ValueError:
            return "damaged"
    elif len(data) <= 4 or google_crc32c.value(data[:-4]) != int.from_bytes(data[-4:], "little"):
        return "damaged"
    return None


def damage(location: object, key: str, problem: str) -> RunError:
    return RunError(f"{location}: {key} is {problem}. Run the sweep again to restore it.")


class Files:
    def __init__(self, path: Path, *, read_only: bool = False) -> None:
        self.path = path
        self.store: Store = LocalStore(path.absolute(), read_only=read_only)

    def get(self, key: str) -> bytes | None:
        buffer = sync(self.store.get(key, default_buffer_prototype()))
        return None if buffer is None else buffer.to_bytes()

    def put(self, key: str, data: bytes) -> None:
        sync(self.store.set(key, default_buffer_prototype().buffer.from_bytes(data)))

    def is_vacant(self) -> bool:
        """Whether a store can be made here without touching anything that is not ours."""
        if not self.path.is_dir():
            return not self.path.exists()
        return all(each.suffix == ".partial" for each in self.path.iterdir())

    def record(self) -> dict[str, Any] | None:
        """The attributes of the fairsweep store here, or None if there is none."""
        try:
            attributes = (
                json.loads(self.get(METADATA) or "")["attributes"] if self.path.is_dir() else {}
            )
            found = attributes[FORMAT_KEY]
        except (ValueError, KeyError, TypeError):
            return None
        if found != FORMAT:
            raise InputError(
                f"{self.path} has store format {found}, and this fairsweep reads format {FORMAT}. "
                "Upgrade fairsweep."
            )
        return dict(attributes)

    def remove_arrays(self, names: list[str]) -> None:
        """Whatever else a user has put in the folder stays."""
        for each in self.path.iterdir():
            if each.name in names:
                shutil.rmtree(each)

    def remove_leftovers(self) -> None:
        """A process killed while writing leaves the temporary file behind."""
        for each in self.path.rglob("*.partial"):
            each.unlink()


class CheckedStore(WrapperStore[Store]):
    """Names a lost or damaged chunk. zarr alone would read a lost one as NaN."""

    async def get(
        self, key: str, prototype: BufferPrototype, byte_range: ByteRequest | None = None
    ) -> Buffer | None:
        buffer = await self._store.get(key, prototype, byte_range)
        is_whole_chunk = byte_range is None and _CHUNK_KEY.fullmatch(key)
        if is_whole_chunk and (
            problem := fault(key, None if buffer is None else buffer.to_bytes())
        ):
            raise damage(str(self._store).removeprefix("file://"), f"chunk {key}", problem)
        return buffer
