"""A lock on S3, where no operating system can hold one: a small object that its owner renews."""

import json
import os
import socket
import threading
import time
import uuid
from contextlib import suppress
from pathlib import Path
from typing import Any

import psutil

from fairsweep.errors import RunError
from fairsweep.store import s3

_RENEW_SECONDS = 2.0
_EXPIRE_SECONDS = 30.0


class Lease:
    """It is watched, not dated, so that the machines' clocks need not agree."""

    def __init__(self, url: str) -> None:
        self._files, self._url = s3.file_system(), url
        self._owner = {"run": uuid.uuid4().hex, "machine": _machine(), "process": os.getpid()}
        self._renewed, self._is_lost = 0.0, False
        self._renewing, self._released = threading.Lock(), threading.Event()

    def acquire(self) -> bool:
        try:
            self._write(mode="create")
        except FileExistsError:
            if self._is_held_by_another():
                return False
            self._write()
            time.sleep(_RENEW_SECONDS)  # of two runs that take over at once, the later stands
            if not self._is_ours():
                return False
        threading.Thread(target=self._keep, daemon=True).start()
        return True

    def confirm(self) -> None:
        """Before writing: a run that has slept may have been taken over."""
        if abs(time.time() - self._renewed) > _EXPIRE_SECONDS / 3:
            self._renew()
        if self._is_lost:
            raise RunError("another run has taken over the store, so this one stops.")

    def release(self) -> None:
        self._released.set()
        with self._renewing, suppress(Exception):  # if S3 is out of reach, the lease expires
            if self._is_ours():
                self._files.rm_file(self._url)

    def _is_held_by_another(self) -> bool:
        first = self._read()
        if first.get("machine") == _machine() and not psutil.pid_exists(first["process"]):
            return False
        deadline = time.monotonic() + _EXPIRE_SECONDS
        while time.monotonic() < deadline:
            time.sleep(_RENEW_SECONDS / 4)
            if (now := self._read()) != first or not now:
                return bool(now)
        return False

    def _keep(self) -> None:
        while not self._released.wait(_RENEW_SECONDS):
            with suppress(Exception):  # `confirm` raises it if it lasts
                self._renew()

    def _renew(self) -> None:
        with self._renewing:
            self._is_lost = self._is_lost or not self._is_ours()
            if not self._is_lost and not self._released.is_set():
                self._write()

    def _is_ours(self) -> bool:
        return self._read().get("run") == self._owner["run"]

    def _write(self, mode: str = "overwrite") -> None:
        now = time.time()
        self._files.pipe_file(self._url, json.dumps(self._owner | {"at": now}).encode(), mode=mode)
        self._renewed = now

    def _read(self) -> dict[str, Any]:
        try:
            return dict(json.loads(self._files.cat_file(self._url)))
        except (FileNotFoundError, ValueError):
            return {}


def _machine() -> str:
    """Containers may share a host's name and yet not see its processes."""
    namespace = Path("/proc/self/ns/pid")
    processes = namespace.stat().st_ino if namespace.exists() else 0
    return f"{socket.gethostname()} {uuid.getnode()} {processes}"
