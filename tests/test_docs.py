"""The manual stays true.

Run this file as a script to regenerate the models' tables. Name pages too, and each of their
```output blocks is filled with what the block before it prints.
"""

import contextlib
import io
import re
import shlex
import subprocess
import sys
import tempfile
import textwrap
import tomllib
from pathlib import Path

import pytest

import fairsweep
from fairsweep.sweep.plan import load_plan

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
GENERATED = re.compile(r"(?s)(<!-- generated: (\w+)(?: after (\w+))? -->\n).*?(<!-- end -->)")
"""With "after MODEL", the parameters that are on that model's page too are only named."""


def table(first, rows, columns):
    lines = [[first, *columns], ["---"] * (len(columns) + 1)]
    lines += [[f"`{row['name']}`", *(row[column] for column in columns)] for row in rows]
    return "".join(f"| {' | '.join(line)} |\n" for line in lines)


def regenerated(text):
    def tables(match):
        model = fairsweep.describe(match[2])
        known = fairsweep.describe(match[3])["parameters"] if match[3] else []
        own = [each for each in model["parameters"] if each not in known]
        parameters = table("parameter", own, ["symbol", "default", "range", "meaning"])
        if shared := [f"`{each['name']}`" for each in model["parameters"] if each in known]:
            text = f"It has these parameters of [`{match[3]}`]({match[3]}.md): {', '.join(shared)}."
            parameters = f"{textwrap.fill(f'{text} Its own are:', 100)}\n\n{parameters}"
        outputs = table("output", model["outputs"], ["symbol", "meaning"])
        return f"{match[1]}{parameters}\n{outputs}{match[4]}"

    return GENERATED.sub(tables, text)


def examples(language, page):
    return re.findall(rf"(?s)```{language}\n(.*?)```", page.read_text("utf-8"))


@pytest.mark.parametrize("model", fairsweep.describe())
def test_each_model_has_a_page_with_current_tables(model):
    text = (ROOT / "docs" / "models" / f"{model}.md").read_text("utf-8")
    assert GENERATED.search(text)
    assert text == regenerated(text), "run: python tests/test_docs.py"


def test_links_lead_somewhere_and_every_sweep_is_listed():
    for page in PAGES:
        for file, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
            target = page.parent / (file or page.name)
            assert target.exists(), f"{page.name}: {file}"
            headings = re.findall(r"(?m)^#+ (.*)", target.read_text("utf-8")) if anchor else [""]
            assert anchor in [
                re.sub(r"[^\w-]", "", each.lower().replace(" ", "-")) for each in headings
            ], anchor
    listed = re.findall(r"\| `(\w+\.toml)`", (ROOT / "docs/definitions.md").read_text("utf-8"))
    assert sorted(listed) == sorted(file.name for file in (ROOT / "sweeps").glob("*.toml"))


def test_the_example_definition_is_valid():
    example = examples("toml", ROOT / "docs/definitions.md")[0]
    assert load_plan(tomllib.loads(example)).grid.shape == (2, 7, 17, 2)


def run_line(line, cli):
    """One line of a shell block. Returns what it prints."""
    program, *words = shlex.split(line, comments=True)
    *words, redirection, file = words if {">", ">>"} & {*words} else [*words, None, None]
    if program in ("make", "pip"):  # CI itself, and the tests of installing, do these
        return ""
    code, out, err = (0, f"{words[0]}\n", "") if program == "echo" else cli(*words)
    assert code == 0, f"{line}\n{err}"
    if file:
        with Path(file).open("a" if redirection == ">>" else "w", encoding="utf-8") as target:
            target.write(out)
    return out


def followed(page, cli):
    """Do each block of a page in turn, as a reader would, in a folder with the ready-made files.

    Returns the page with real output: that of the last command, or the code, before each block.
    """
    fairsweep.examples(out=".")
    printed = ""

    def do(match):
        nonlocal printed
        language, block = match.groups()
        if language == "output":
            return "\n".join(["```output", *map(str.rstrip, printed.splitlines()), "```"])
        if language == "python":
            with contextlib.redirect_stdout(io.StringIO()) as out:
                exec(block, {"__name__": "reader"})
            printed = out.getvalue()
        elif language == "toml":
            assert "model" in tomllib.loads(block)
        if named := re.match(r"# (\w+\.(toml|py))\n", block):
            Path(named[1]).write_text(block, "utf-8")
        for line in block.splitlines() if language == "sh" else ():
            printed = run_line(line, cli)
        return match[0]

    return re.sub(r"(?s)```(\w+)\n(.*?)```", do, page.read_text("utf-8"))


def follow(page, cli):
    """The page's output is current, but for the last of ten digits, which depends on the CPU."""

    def parts(text):
        pieces = re.split(r"(\d+\.\d{4,})", text)
        return [float(each) if at % 2 else each.split() for at, each in enumerate(pieces)]

    real, shown = parts(followed(page, cli)), parts(page.read_text("utf-8"))
    assert real[::2] == shown[::2], f"run: python tests/test_docs.py {page.relative_to(ROOT)}"
    assert real[1::2] == pytest.approx(shown[1::2], rel=1e-6)


def command(*words):
    done = subprocess.run(
        [sys.executable, "-m", "fairsweep", *words], capture_output=True, text=True, check=False
    )
    return done.returncode, done.stdout, done.stderr


@pytest.mark.filterwarnings("ignore::fairsweep.FairsweepWarning")
def test_the_readmes_commands_and_code_run(cli):
    follow(PAGES[0], cli)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::fairsweep.FairsweepWarning")
@pytest.mark.parametrize(
    "page",
    [page for page in PAGES[1:] if "```" in page.read_text("utf-8")],
    ids=lambda page: page.stem,
)
def test_the_manuals_commands_and_code_run(cli, page):
    if "--cluster " in "".join(examples("sh", page)):
        pytest.importorskip("dask_jobqueue")
    follow(page, cli)


@pytest.mark.slow
def test_the_notebook_runs_and_shows_its_pictures():
    nbclient, nbformat = pytest.importorskip("nbclient"), pytest.importorskip("nbformat")
    notebook = nbformat.read(ROOT / "examples/tour.ipynb", as_version=4)
    nbclient.execute(notebook)
    outputs = [each for cell in notebook.cells for each in cell.get("outputs", ())]
    assert sum("image/png" in each.get("data", ()) for each in outputs) == 2
    assert not any("Warning" in each.get("text", "") for each in outputs)
    assert Path("tour.html").exists()


if __name__ == "__main__":
    for each in PAGES:
        each.write_text(regenerated(each.read_text("utf-8")), "utf-8")
    for each in [Path(name).resolve() for name in sys.argv[1:]]:
        with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
            each.write_text(followed(each, command), "utf-8")
