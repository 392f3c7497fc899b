"""The examples and the code in the manual run."""

import re
import runpy
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

import fsjax
from commands import fsjax_command

ROOT = Path(__file__).parents[1]
DOCS = ROOT / "docs"
TUTORIAL = DOCS / "tutorial.md"
PAGES = [ROOT / "README.md", *sorted(DOCS.rglob("*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(), re.DOTALL)


@pytest.mark.parametrize("page", [page for page in PAGES if page != TUTORIAL], ids=lambda page: page.name)
def test_a_pages_code_runs(page, tmp_path):
    for code in blocks(page, "python"):
        if "__main__" not in code:
            exec(compile(code, page.name, "exec"), {"__name__": "manual"})
            continue
        # Worker processes import the script that starts them, so it has to be a real one.
        (script := tmp_path / "script.py").write_text(code)
        done = subprocess.run([sys.executable, script], capture_output=True, text=True, timeout=300)
        assert done.returncode == 0, done.stderr
        assert done.stdout.splitlines() == re.findall(r"# prints (.*)", code) != []


def test_links_lead_somewhere():
    for page in PAGES:
        for target in re.findall(r"\]\(([\w./-]+)(?:#[\w-]+)?\)", page.read_text()):
            assert (page.parent / target).exists(), page.name


def test_the_sites_navigation_has_every_page():
    listed = re.findall(r"[\w/-]+\.md", (ROOT / "mkdocs.yml").read_text())
    assert sorted(DOCS / name for name in listed) == sorted(DOCS.rglob("*.md"))


@pytest.fixture
def tutorial_folder(tmp_path, monkeypatch):
    (table,) = blocks(TUTORIAL, "csv")
    (tmp_path / "orders.csv").write_text(table)
    monkeypatch.chdir(tmp_path)
    return tmp_path


def run_as_shown(block):
    def without_effort(text):
        return re.sub(r"(?m)^(nodes +)[\d,]+ in .* s$", r"\1", text)

    command, shown = block.removeprefix("$ ").replace("\\\n", "").split("\n", 1)
    program, *arguments = words = shlex.split(command)
    done = fsjax_command(*arguments) if program == "fsjax" else subprocess.run(words, capture_output=True, text=True)
    printed = without_effort(done.stdout)
    if shown.endswith("...\n"):
        shown = shown.removesuffix("...\n")
        printed = printed[: len(shown)]
    assert (done.returncode, printed) == (0, without_effort(shown)), done.stderr


def test_the_tutorials_commands_print_what_it_shows(tutorial_folder):
    for block in blocks(TUTORIAL, "console"):
        run_as_shown(block)
    assert "ladder" in (tutorial_folder / "plan.html").read_text()


def test_the_planners_week_goes_as_shown(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for language, block in re.findall(r"```(\w+)\n(.*?)```", (DOCS / "planning.md").read_text(), re.DOTALL):
        if language == "csv":
            with Path("orders.csv").open("a") as file:
                file.write(block)
        else:
            run_as_shown(block)
    written = {"example.xlsx", "orders.csv", "shop.toml", "plan.xlsx", "plan.html", "new.xlsx"}
    assert {path.name for path in tmp_path.iterdir()} == written


def test_the_tutorials_code_prints_what_it_shows(tutorial_folder, capsys):
    names = {}
    for code, shown in zip(blocks(TUTORIAL, "python"), blocks(TUTORIAL, "text"), strict=True):
        exec(compile(code, TUTORIAL.name, "exec"), names)
        assert capsys.readouterr().out == shown
    assert "ladder" in (tutorial_folder / "plan.html").read_text()


@pytest.mark.parametrize("module", [fsjax, fsjax.kernels, fsjax.search, fsjax.flexible], ids=lambda each: each.__name__)
def test_the_manual_has_every_public_name(module):
    manual = " ".join(page.read_text() for page in ROOT.glob("docs/*.md"))
    assert [name for name in module.__all__ if not re.search(rf"`(\w+\.)*{name}[`(]", manual)] == []


@pytest.mark.parametrize(
    ("name", "size", "printed"),
    [
        pytest.param("bulk_bounds", "1000", r"1,000 nodes .*\n.* of 1680", marks=pytest.mark.thorough),
        ("heuristic_sweep", "ta001..ta002", "beam width=256"),
        pytest.param("genetic_algorithm", "20", r"makespan 1[56]\d\d after 20", marks=pytest.mark.thorough),
        pytest.param("learned_policy", "40", r"5\d{3} at first, 4[0-5]\d\d after 40", marks=pytest.mark.thorough),
        ("trade_off", "7", r"(\d+ +\d+\n *){2,}a makespan of \d+ is infeasible"),
        ("custom_bound", "8", r"no bound: optimal, (\d+), .*\n.*: optimal, \1,"),
    ],
)
def test_examples(name, size, printed, monkeypatch, capsys):
    monkeypatch.setattr("sys.argv", [name, size])
    runpy.run_path(str(ROOT / "examples" / f"{name}.py"))
    assert re.search(printed, capsys.readouterr().out)
