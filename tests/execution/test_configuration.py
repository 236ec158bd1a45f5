import re
import shlex
from pathlib import Path

import pytest

import fairsweep
from fairsweep import InputError
from fairsweep.execution import clusters
from fairsweep.execution.configuration import read_configuration
from fairsweep.execution.queues import job_script
from support import ROOT, Plane, write_slow_sweep

CONFIGS = ROOT / "cluster_configs"


def script(kind="slurm", **options):
    pytest.importorskip("dask_jobqueue", reason="dask-jobqueue is not installed")
    keys = {"kind": kind, "workers": 1, "options": {"cores": 2, "memory": "2GB"} | options}
    return job_script(read_configuration(keys))


@pytest.mark.parametrize(
    ("kind", "lines"),
    [
        ("slurm", ["#SBATCH --cpus-per-task=16", "#SBATCH -t 02:00:00"]),
        ("pbs", ["#PBS -l select=1:ncpus=16", "#PBS -l walltime=02:00:00"]),
        ("sge", ["#$ -pe smp 16", "#$ -l h_rt=02:00:00"]),
        ("lsf", ["#BSUB -n 16", "#BSUB -W 02:00"]),
        ("htcondor", ["MY.DaskWorkerCores = 16", "Queue"]),
    ],
)
def test_each_queues_job_script(kind, lines):
    pytest.importorskip("dask_jobqueue", reason="dask-jobqueue is not installed")
    text = job_script(read_configuration(CONFIGS / f"{kind}.toml"))
    for part in [*lines, "tls://", "--tls-key", "--nthreads 16", "--lifetime 6600s"]:
        assert part in text


@pytest.mark.parametrize("name", ["local", "custom"])
def test_the_other_example_files_are_valid(name):
    configuration = read_configuration(CONFIGS / f"{name}.toml")
    clusters.check(configuration)
    assert configuration.kind == name


def test_the_scheduler_example_finds_its_certificates_beside_it():
    Path("site/tls").mkdir(parents=True)
    for name in "ca.pem", "client.pem", "client.key":
        Path("site/tls", name).touch()
    Path("site/c.toml").write_text((CONFIGS / "scheduler.toml").read_text())
    assert read_configuration("site/c.toml").security["key"] == str(
        Path("site/tls/client.key").absolute()
    )


@pytest.mark.parametrize(
    ("kind", "walltime", "lifetime"),
    [
        ("slurm", "90", 4800),
        ("slurm", "10:00", 510),
        ("slurm", "1-12", 129_000),
        ("lsf", "1:30", 4800),
        ("pbs", 600, 510),
    ],
)
def test_walltime_is_read_as_its_queue_reads_it(kind, walltime, lifetime):
    assert f"--lifetime {lifetime}s" in script(kind, walltime=walltime)


def test_text_stays_text_in_a_job_script():
    odd = "/tmp/my files; touch $(x) `y`"
    command = script(
        python="/opt/my env/python", local_directory=odd, worker_extra_args=["--resources", odd]
    )
    words = shlex.split(command.strip().splitlines()[-1])
    assert (words[0], words.count(odd)) == ("/opt/my env/python", 2)
    assert "--local-directory $TMPDIR " in script(local_directory="$TMPDIR")
    with pytest.raises(InputError, match="job_name holds a line break"):
        script(job_name="a\ntouch x")


def test_tls_can_be_turned_off_and_options_are_checked():
    assert "tls" not in script(security=False)
    for options, message in [({"core": 1}, "'core'"), ({"walltime": "2h"}, '"02:00:00"')]:
        with pytest.raises(InputError, match=message):
            script(**options)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('kind = "slrum"', 'Did you mean "slurm"'),
        ('kind = "slurm"', "needs the key workers"),
        ('kind = "scheduler"', "needs the key address"),
        ('kind = "scheduler"\naddress = "x:1"\nworkers = 2', 'unknown key "workers"'),
        ("workers = 0", "workers: 0 must be"),
        ("workers = { minimum = 5, maximum = 2 }", "from 0 to 2"),
        ('wait = "soon"', '"10 min"'),
        ('options.host = "0.0.0.0"', 'unknown option "host"'),
        ('kind = "custom"\nworkers = 1\nclass = "no.Such"', "cannot be imported"),
        (
            'kind = "scheduler"\naddress = "tls://x:1"\nsecurity = { ca_file = "a", cert = "b" }',
            "no file a",
        ),
    ],
)
def test_mistakes_are_refused_before_a_store_is_made(cli, text, message):
    Path("c.toml").write_text(text)
    ended = cli("run", ROOT / "sweeps/fair_contract.toml", "--cluster", "c.toml")
    assert ended.code == 2
    assert re.match(f"error: c.toml: .*{re.escape(message)}", ended.err)
    assert not Path("results").exists()


def test_a_dry_run_writes_nothing_and_foretells_the_store(run):
    sweep = {"model": Plane("log"), "axes": {"x": range(400), "y": range(400)}}
    told = fairsweep.dry_run(sweep, out="s.zarr", workers=4)
    assert [each.name for each in Path().iterdir()] == ["log"]
    assert (told["points"], told["cores"], told["job_script"]) == (160_000, 4, None)
    assert told["seconds"] == told["core_seconds"] / 4 > 0
    run(sweep)
    files = [each.stat().st_size for each in Path("s.zarr").rglob("*") if each.is_file()]
    assert len(files) == told["files"]
    assert sum(files) < told["bytes"]
    assert fairsweep.dry_run(sweep, out="s.zarr")["points_to_compute"] == 0


def test_a_dry_run_shows_the_job_script(cli):
    pytest.importorskip("dask_jobqueue", reason="dask-jobqueue is not installed")
    write_slow_sweep(brake=False)
    ended = cli("run", "s.toml", "--dry-run", "--cluster", CONFIGS / "slurm.toml")
    assert (ended.code, "4,000" in ended.out, "#SBATCH" in ended.out) == (0, True, True)
    assert not Path("results").exists()
