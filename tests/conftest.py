import sys
from typing import NamedTuple

import pytest
from hypothesis import settings

from fairsweep.cli.main import main

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def _in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="session")
def client():
    """One real cluster for the tests that are not about starting one."""
    from fairsweep.execution.cluster import local_client

    with local_client(2) as connected:
        yield connected


@pytest.fixture
def run(client):
    import fairsweep

    return lambda sweep, out="s.zarr", **options: fairsweep.run(
        sweep, out=out, client=client, progress=False, **options
    )


class Ended(NamedTuple):
    code: int
    out: str
    err: str


@pytest.fixture
def cli(monkeypatch, capsys):
    def call(*words):
        capsys.readouterr()
        monkeypatch.setattr(sys, "argv", ["fairsweep", *map(str, words)])
        with pytest.raises(SystemExit) as ended:
            main()
        return Ended(ended.value.code, *capsys.readouterr())

    return call
