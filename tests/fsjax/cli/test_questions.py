"""`fsjax why`, `fsjax compare`, and `fsjax evaluate` on a plan that was changed by hand."""

import json
import subprocess
import sys
from datetime import datetime

import pytest
from typer.testing import CliRunner

import fsjax
from fsjax._cli import app
from fsjax._reports.explanation import Explanation
from plans import SHIFTS, crowded, print_shop, save_edited, sheets, week


@pytest.fixture(autouse=True)
def _in_a_new_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(command):
    return CliRunner().invoke(app, command.split(), catch_exceptions=False)


def answer(command):
    return json.loads(run(command + " --json").stdout)


def planned(tmp_path, instance, name="plan.xlsx"):
    (tmp_path / "orders.json").write_text(json.dumps(instance.to_dict()))
    (schedule := fsjax.schedule(instance, range(instance.num_jobs), "tardiness")).save(name)
    return schedule


def edited(tmp_path, instance, edit):
    schedule = planned(tmp_path, instance)
    edit(book := sheets(tmp_path / "plan.xlsx"))
    save_edited(tmp_path / "edited.xlsx", book, schedule)


def to_the_top(sheet):
    return lambda book: book[sheet].insert(1, book[sheet].pop())


def test_why_names_the_machine_the_orders_and_the_changeovers(tmp_path):
    planned(tmp_path, print_shop())
    text = run("why c plan.xlsx").stdout
    assert text.startswith("c is late by 6 h: it ends Mon 2027-03-08 12:00, due Fri 2027-03-05 14:00")
    assert "c waits for Cut behind d, b and a: 6 h of other orders' work, 2 h of changeovers." in text
    assert run("why c orders.json --from plan.xlsx").stdout == run("why c --from plan.xlsx").stdout == text
    data = answer("why c plan.xlsx")
    assert (data["late_by"], data["totals"]) == (6, {"other_work": 10, "work": 2, "changeover": 2})
    assert "".join(link["job"] for link in data["chain"]) == "aabdc"


@pytest.mark.parametrize(
    ("changes", "job", "words"),
    [
        ({"release": [0, 0, 0, 30]}, 3, "d is released, and could not start sooner"),
        ({"release": [0, 0, 0, 30]}, 3, "No plan has it on time"),
        ({"after": [("b", "c")]}, 2, "c must come after b"),
        ({"downtime": {"Cut": [(3, 5)]}}, 0, "Cut is down from Fri 2027-03-05 09:00 to Fri 2027-03-05 11:00"),
        ({"downtime": {"Cut": [(5, 6)]}}, 0, "a runs on Cut for 2 h, and pauses for 1 h of downtime"),
        ({"downtime": {"Cut": [(5, 6)]}, "unbroken": {"Cut": True}}, 0, "until there was time to run without a pause"),
        ({"min_lag": 2}, 0, "2 h of minimum lags"),
        ({"available": [0, 0, 9]}, 0, "Cut becomes available"),
        ({}, 1, "b has no due date"),
    ],
)
def test_each_cause_has_its_words(changes, job, words):
    assert words in str(Explanation(fsjax.schedule(print_shop(**changes), range(4)), job))


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"buffer": None, "blocking": "RCb"},
        {"buffer": None, "max_lag": 0},
        {"buffer": None, "max_lag": 9, "downtime": [[(90, 150)], [], [(400, 470)]]},
    ],
)
def test_a_long_chain_stays_short_and_accounts_for_all_its_time(changes):
    schedule = fsjax.schedule(crowded(60).replace(**changes), range(60))
    for job in (0, 30, 59):
        data = Explanation(schedule, job).to_dict()
        assert data["steps"][0]["from"] + sum(data["totals"].values()) == schedule.end[job, -1]
        assert len(data["steps"]) <= 14 and "idle" not in data["totals"]
    assert len(data["chain"]) >= 40


def test_why_counts_a_typed_end_that_is_finer_than_the_instance(tmp_path):
    edited(tmp_path, print_shop(), lambda book: book["Cut"][1].__setitem__(-1, "12:30"))
    data = answer("why c edited.xlsx")
    assert (data["late_by"], data["chain"][0]["cause"]) == (6.5, "begun")


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("why x plan.xlsx", "there is no order 'x'"),
        ("why a", "name the plan"),
        ("why a orders.json", "no plan that holds its instance"),
        ("why a plan.xlsx --no-wait", "holds its own instance"),
        ("why 1 ta001 --from plan.xlsx", "job 'a', which the instance lacks"),
        ("compare plan.xlsx orders.json", "neither a plan's workbook nor a saved result"),
        ("evaluate orders.json --from plan.xlsx --output plan.xlsx", "is the input"),
    ],
)
def test_a_question_that_has_no_answer_is_refused(command, cause, tmp_path):
    planned(tmp_path, print_shop())
    with pytest.raises(ValueError, match=cause):
        run(command)


def test_compare_shows_what_a_saturday_shift_gains(tmp_path):
    planned(tmp_path, print_shop())
    calendar = fsjax.Calendar("2027-03-05 06:00", "h", shifts=SHIFTS + "; Sat 06:00-14:00")
    planned(tmp_path, print_shop(calendar=calendar), "saturday.xlsx")
    data = answer("compare plan.xlsx saturday.xlsx")
    assert (data["earlier"], data["later"], data["moved"]) == (["b", "c", "d"], [], 2)
    assert (data["a"]["end"], data["b"]["end"]) == ("2027-03-08 12:00:00", "2027-03-06 12:00:00")
    assert "c  by 2 d  Mon 2027-03-08 12:00 -> Sat 2027-03-06 12:00" in run("compare plan.xlsx saturday.xlsx").stdout


def test_compare_times_an_order_that_was_moved_by_hand(tmp_path):
    edited(tmp_path, print_shop(), to_the_top("Cut"))
    data = answer("compare plan.xlsx edited.xlsx")
    assert data["other_place"] == [{"job": "c", "machine": "Cut", "from": 4, "to": 1}]
    assert (data["earlier"], data["newly_late"], data["b"]["value"]) == (["c"], ["a", "d"], 5 + 7 + 5)


def test_compare_takes_a_saved_result_and_a_workbook_without_its_record(tmp_path):
    schedule = planned(tmp_path, week())
    save_edited(tmp_path / "bare.xlsx", sheets(tmp_path / "plan.xlsx"))
    effort = {"status": "feasible", "lower_bound": 0, "nodes": 0, "seconds": 0, "objective": "tardiness"}
    fsjax.Result(instance=week(), sequence=schedule.sequence, value=schedule.value, **effort).save("result.json")
    data = answer("compare result.json bare.xlsx")
    assert (data["moved"], data["earlier"], data["later"]) == (0, [], [])
    assert all(data["a"][key] == data["b"][key] for key in ("value", "late", "end", "shifts", "time_unit"))
    assert run("why b result.json").stdout == run("why b orders.json --from bare.xlsx").stdout


def test_the_questions_do_not_load_jax(tmp_path):
    planned(tmp_path, print_shop())
    commands = ["why", "c", "plan.xlsx"], ["compare", "plan.xlsx", "plan.xlsx"]
    calls = "; ".join(f"app({command}, standalone_mode=False)" for command in commands)
    code = f"import sys; from fsjax._cli import app; {calls}; print('jax' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).endswith("\nFalse\n")


def test_evaluate_times_an_edited_plan_and_lists_the_broken_rules(tmp_path):
    edited(tmp_path, print_shop(hard_deadline=[8, None, None, None]), to_the_top("Cut"))
    data = answer("evaluate orders.json --sequence edited.xlsx --output new.xlsx")
    assert (data["objective"], data["value"]) == ("tardiness", 17)
    assert data["faults"] == ["job 'a' ends at Mon 2027-03-08 13:00, after its hard deadline of Fri 2027-03-05 14:00"]
    assert [row[2] for row in sheets(tmp_path / "new.xlsx")["Cut"][1:]] == list("cabd")
    assert "broken       job 'a' ends" in run("evaluate orders.json --from edited.xlsx").stdout


def test_evaluate_takes_a_changed_start_as_a_place_in_the_order(tmp_path):
    def edit(book):
        book["Paint"][2][book["Paint"][0].index("Start")] = datetime(2027, 3, 4, 6)

    edited(tmp_path, week(), edit)
    # Paint takes b 10-12, a 13-17 and c 18-23, with an hour for each changeover.
    data = answer("evaluate orders.json --from edited.xlsx --objective makespan")
    assert (data["value"], data["faults"], data["lower_bound"]) == (23, [], None)


def test_evaluate_takes_the_moved_orders_as_the_sequence(tmp_path):
    edited(tmp_path, week(), to_the_top("Orders"))
    data = answer("evaluate orders.json --from edited.xlsx --objective flowtime")
    assert (data["sequence_names"], data["value"]) == (["c", "a", "b"], 51) and data["lower_bound"] <= 51


def test_evaluate_says_which_orders_cannot_be_timed(tmp_path):
    planned(tmp_path, print_shop(after=[("a", "d")]))
    book = sheets(tmp_path / "plan.xlsx")
    book["Cut"][1:] = book["Cut"][:0:-1]
    save_edited(tmp_path / "edited.xlsx", book)
    with pytest.raises(ValueError, match="job 'd' must come after job 'a', but stands before it on machine 'Cut'"):
        run("evaluate orders.json --from edited.xlsx")
