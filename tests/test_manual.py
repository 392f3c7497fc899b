"""The examples and the code in the manual run."""

import re
import runpy
from pathlib import Path

import pytest

import fsjax

ROOT = Path(__file__).parents[1]


@pytest.mark.parametrize("page", [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))], ids=lambda page: page.name)
def test_a_pages_code_runs_and_its_links_lead_somewhere(page):
    text = page.read_text()
    for code in re.findall(r"```python\n(.*?)```", text, re.DOTALL):
        exec(compile(code, page.name, "exec"), {"__name__": "manual"})
    assert all((page.parent / target).exists() for target in re.findall(r"\]\(([\w./-]+)(?:#[\w-]+)?\)", text))


@pytest.mark.parametrize("module", [fsjax, fsjax.kernels, fsjax.search, fsjax.flexible], ids=lambda each: each.__name__)
def test_the_manual_has_every_public_name(module):
    manual = " ".join(page.read_text() for page in ROOT.glob("docs/*.md"))
    assert [name for name in module.__all__ if not re.search(rf"`(\w+\.)*{name}[`(]", manual)] == []


@pytest.mark.parametrize(
    ("name", "size", "printed"),
    [
        ("bulk_bounds", "1000", r"1,000 nodes .*\n.* of 1680"),
        ("heuristic_sweep", "ta001..ta002", "beam width=256"),
        ("custom_bound", "8", r"no bound: optimal, (\d+), .*\n.*: optimal, \1,"),
    ],
)
def test_examples(name, size, printed, monkeypatch, capsys):
    monkeypatch.setattr("sys.argv", [name, size])
    runpy.run_path(str(ROOT / "examples" / f"{name}.py"))
    assert re.search(printed, capsys.readouterr().out)
