from pathlib import Path

import pytest

import fairsweep

COPY = "`fairsweep examples --out .` copies the ready-made"


@pytest.mark.parametrize(
    ("line", "said"),
    [
        ("run sweeps/iso_default.toml", f"{COPY} sweeps/iso_default.toml"),
        ("run fair_contract", f"{COPY} sweeps/fair_contract.toml"),
        ("run s.toml --cluster slurm", f"{COPY} cluster_configs/slurm.toml"),
        ("value examples/surrender.py", f"{COPY} examples/surrender.py"),
        ("run endowment.toml", 'Did you mean "examples/endowment.toml"?'),
        ("run s", 'Did you mean "s.toml"?'),
        ("value mine", 'Did you mean "mine.py"?'),
        ("models mine", 'Did you mean "mine.py"?'),
        ("new mine", 'Did you mean "mine.py"?'),
        ("run mine.py", "`fairsweep new mine.py > sweep.toml`"),
        ("run participating", "`fairsweep new participating > sweep.toml`"),
        ("run s.zarr", "s.zarr is a store"),
        ("value s.toml", "s.toml is a definition"),
        ("examples .", "To copy them all, give --out ."),
    ],
)
def test_a_near_miss_is_told_its_mend(cli, line, said):
    Path("s.toml").write_text('model = "participating"')
    Path("mine.py").touch()
    Path("s.zarr").mkdir()
    fairsweep.examples("endowment", out=".")
    ended = cli(*line.split())
    assert (ended.code, ended.out) == (2, "")
    assert said in ended.err


def test_a_file_does_not_hide_a_built_in_name(cli):
    Path("participating.py").touch()
    Path("model.py").touch()  # as the shell does for `fairsweep new model > model.py`
    assert cli("new", "participating").code == cli("new", "model").code == 0


def test_what_is_suggested_after_a_run_without_axes_works(cli):
    Path("mine.py").write_text(cli("new", "model").out)
    Path("mine.toml").write_text(cli("new", "mine.py").out)
    suggested = cli("run", "mine.toml").out.partition("Try next:\n")[2].splitlines()
    assert {cli(*line.split()[1:]).code for line in suggested} == {0}
