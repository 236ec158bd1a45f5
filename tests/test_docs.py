"""The manual stays true. Run this file as a script to regenerate the models' tables."""

import re
import shlex
import tomllib
from pathlib import Path

import pytest

import fairsweep
from fairsweep.sweep.plan import load_plan

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
GENERATED = re.compile(r"(?s)(<!-- generated: (\w+) -->\n).*?(<!-- end -->)")


def table(first, rows, columns):
    lines = [[first, *columns], ["---"] * (len(columns) + 1)]
    lines += [[f"`{row['name']}`", *(row[column] for column in columns)] for row in rows]
    return "".join(f"| {' | '.join(line)} |\n" for line in lines)


def regenerated(text):
    def tables(match):
        model = fairsweep.describe(match[2])
        parameters = table(
            "parameter", model["parameters"], ["symbol", "default", "range", "meaning"]
        )
        outputs = table("output", model["outputs"], ["symbol", "meaning"])
        return f"{match[1]}{parameters}\n{outputs}{match[3]}"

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
        for target in re.findall(r"\]\(([^)#]+)", page.read_text("utf-8")):
            assert (page.parent / target).exists(), f"{page.name}: {target}"
    listed = re.findall(r"\| `(\w+\.toml)`", (ROOT / "docs/definitions.md").read_text("utf-8"))
    assert sorted(listed) == sorted(file.name for file in (ROOT / "sweeps").glob("*.toml"))


def test_the_example_definition_is_valid():
    example = examples("toml", ROOT / "docs/definitions.md")[0]
    assert load_plan(tomllib.loads(example)).grid.shape == (2, 7, 17, 2)


@pytest.mark.filterwarnings("ignore:The grid is coarse")
def test_the_readmes_commands_and_code_run(cli, capsys):
    for line in examples("sh", PAGES[0])[1].splitlines():
        command, _, file = line.partition(" > ")
        ended = cli(*shlex.split(command)[1:])
        assert ended.code == 0, ended.err
        if file:
            Path(file).write_text(ended.out, "utf-8")
    exec(examples("python", PAGES[0])[0], {})
    assert "0.0272" in capsys.readouterr().out


if __name__ == "__main__":
    for each in PAGES:
        each.write_text(regenerated(each.read_text("utf-8")), "utf-8")
