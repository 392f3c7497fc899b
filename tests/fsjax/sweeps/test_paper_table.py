"""The statistics of a sweep, and its table in Markdown and LaTeX."""

import pytest
from scipy import stats

import fsjax
from commands import fsjax_command
from fsjax._sweeps.table import COLUMNS


def runs(method, values, **cells):
    """A row for each value, or for each of a list of values by seed. None is a run that failed."""
    usual = dict.fromkeys(COLUMNS) | {"jobs": 5, "machines": 2, "objective": "tardiness", "parameters": {}}
    return [
        usual
        | {"instance": f"shop {index}", "fingerprint": f"x{index}", "method": method, "seed": seed, "value": value}
        | ({"status": "error", "error": "it broke"} if value is None else {"status": "feasible"})
        | cells
        for index, by_seed in enumerate(values)
        for seed, value in enumerate(by_seed if isinstance(by_seed, list) else [by_seed])
    ]


def test_the_interval_is_over_instances_and_not_over_seeds():
    [group] = fsjax.Sweep(runs("a", [[100, 110, 120], [130, None], 150], best_known=100)).summary()
    low, high = stats.ttest_1samp([0.1, 0.3, 0.5], 0).confidence_interval()
    assert (group["instances"], group["errors"], group["reference"]) == (3, 1, "published")
    assert (group["relative_deviation"], group["relative_margin"]) == pytest.approx((0.3, (high - low) / 2))


def test_the_best_found_stands_in_for_a_published_value():
    rows = runs("a", [110, 200]) + runs("b", [100, 300])
    first, second = fsjax.Sweep(rows).summary()
    assert (first["relative_deviation"], second["relative_deviation"]) == pytest.approx((0.05, 0.25))
    assert (first["reference"], first["deviation"]) == ("best found", None)
    rows[0]["best_known"] = rows[2]["best_known"] = 50
    first, _ = fsjax.Sweep(rows).summary()
    assert (first["reference"], first["relative_deviation"]) == ("mixed", pytest.approx(0.6))


def test_runs_without_idle_time_have_their_own_reference():
    goal = {"objective": "earliness-tardiness"}
    table = fsjax.Sweep(runs("a", [10], **goal) + runs("a", [30], parameters={"earliest_start": True}, **goal))
    assert [(group["relative_deviation"], group["relative_margin"]) for group in table.summary()] == [(0, None)] * 2


def test_a_reference_of_zero_or_less_has_only_an_absolute_deviation():
    table = fsjax.Sweep(runs("a", [0, -4, 10]) + runs("b", [6, -2, 11]))
    assert [(group["relative_instances"], group["absolute_deviation"]) for group in table.summary()] == [(1, 0), (1, 3)]
    assert "| 5×2 | best found | 1 | 0.00% | 10.00% |\n| 5×2, absolute | best found | 3 |" in table.to_markdown()
    assert "10.00% (1 of 3)" in str(table) and table.compare("a", "b").differences == "absolute"


def test_a_comparison_is_scipys_test_on_relative_differences():
    ours, theirs = [10, 20, 1030, 40, 50, 60, 70, 5], [12, 25, 1000, 44, 57, 69, 70, None]
    table = fsjax.Sweep(runs("a", ours) + runs("b", theirs))
    result, expected = table.compare("a", "b"), stats.wilcoxon([-0.2, -0.25, 0.03, -0.1, -0.14, -0.15])
    assert (result.wins, result.ties, result.losses, result.left_out, result.errors) == (5, 1, 1, 1, 1)
    assert (result.statistic, result.p_value) == (expected.statistic, expected.pvalue)
    assert "wins 5, ties 1, losses 1" in str(result) and table.compare("b", "a").p_value == result.p_value
    assert "(7 of 8 instances, 1 failed)" in table.to_markdown()


@pytest.mark.parametrize(("value", "remark"), [(0.15, "nothing to test"), (0.2, "Too few pairs")])
def test_a_comparison_says_when_it_cannot_tell(value, remark):
    result = fsjax.Sweep(runs("a", [[0.1, 0.2]]) + runs("b", [value])).compare("a", "b")
    assert result.p_value == 1 and remark in str(result)


def test_a_comparison_needs_one_variant_of_each_method_and_one_objective():
    rows = runs("a", [5], parameters={"width": 1}) + runs("a", [3], parameters={"width": 2})
    rows += runs("b", [4], parameters={"width": 1}) + runs("broken", [None])
    for first, message in {"a": "'a width=2'", "c": "no method 'c'", "b": "different", "broken": "it broke"}.items():
        with pytest.raises(ValueError, match=message):
            fsjax.Sweep(rows).compare(first, "b")
    table = fsjax.Sweep(rows + runs("b", [1], objective="makespan"))
    with pytest.raises(ValueError, match="several objectives"):
        table.compare("a width=2", "b")
    assert table.compare("a width=2", "b", objective="tardiness").wins == 1
    assert "| 5×2, makespan |" in table.to_markdown()


def test_a_label_stays_text(tmp_path):
    table = fsjax.Sweep(runs(r"a_b|<i>&50%--\x{$}", [1]))
    assert r"| a\_b\|&lt;i&gt;&amp;50%--\\x\{&#36;\} |" in table.to_markdown()
    latex = table.to_latex(tmp_path / "table.tex")
    assert r"& a\_b\textbar{}\textless{}i\textgreater{}\&50\%-{}-\textbackslash{}x\{\$\} \\" in latex
    assert (tmp_path / "table.tex").read_text(encoding="ascii") == latex


def test_a_table_without_a_value_can_be_written():
    assert "| unread | - | 0 | - (1 failed) |" in fsjax.Sweep(runs("a", [None], jobs=None)).to_markdown()
    assert r"Size & Reference & Instances \\" in fsjax.Sweep([]).to_latex()


@pytest.mark.thorough
def test_the_command_writes_the_table(tmp_path):
    arguments = "sweep", "ta001..ta003", "--methods", "neh", "--output", tmp_path / "runs.csv", "--summary"
    refused = fsjax_command(*arguments, tmp_path / "table.pdf")
    assert ".md or .tex" in refused.stderr and not (tmp_path / "runs.csv").exists()
    for name, write in {"table.md": fsjax.Sweep.to_markdown, "table.tex": fsjax.Sweep.to_latex}.items():
        assert fsjax_command(*arguments, tmp_path / name).returncode == 0
        assert (tmp_path / name).read_text(encoding="utf-8") == write(fsjax.Sweep.load(tmp_path / "runs.csv"))
