"""What a factory exports is read rightly, or the reader asks and its advice ends the doubt."""

import json
import re
import tomllib
from datetime import timedelta

import pytest
import xlsxwriter

import fsjax
from layouts import workbook

ORDERS = [["Order", "Item", "Qty", "Due"], ["o1", "lid", 3, 50], ["o2", "pot", 2, 40], ["o3", "lid", 1, 90]]
ROUTING = [["Item", "Cut (min/pc)", "Bend (min/pc)", "Setup Cut"], ["pot", 4, 7, 5], ["pan", 9, 9, 9], ["lid", 2, 6, 8]]
STEPS = [
    ["Item", "Op", "Work centre", "Run time (min/pc)", "Setup per order (min)"],
    *(
        [row[0], 10 * k, name, row[k], row[3] * (k == 1)]
        for row in ROUTING[1:]
        for k, name in ((1, "Cut"), (2, "Bend"))
    ),
]


@pytest.mark.parametrize(
    ("text", "doubt", "machines"),
    [
        ("Job,Shade,Sheen,Due\na,dark,34,22\nb,pale,12,9", "'Sheen' may be no machine", None),
        ("Job,Cut time,Bins,Weld time\na,31,44,27\nb,58,19,40", "'Bins' may be no machine", 2),
        ("Job,p_cut,p_weld,rack\na,31,44,27\nb,58,19,40", "'rack' may be no machine", 2),
        ("Job,Cut (min),Weld (min),Gewicht\na,31,44,270\nb,58,19,40", "could be a mass", 2),
        ("Line,Fill,Cap\nEast,31,44\nWest,58,19", "production lines", 2),
    ],
)
def test_a_question_names_the_line_of_settings_that_ends_it(read, text, doubt, machines):
    with pytest.raises(ValueError, match=doubt) as question:
        read(text)
    columns = tomllib.loads(re.search(r'("[^"]*" = "\w+") under \[columns]', str(question.value))[1])
    if machines is None:
        columns = dict.fromkeys(columns, "time")
    assert read(text, settings={"columns": columns}).num_machines == (machines or 1)


@pytest.mark.parametrize(
    "text",
    [
        "Job,Mix,Fill\na,310,44\nb,580,19",
        "Job,Saw,Due,Customer\na,31,44,Lee\nb,58,90,Kim",
        "Job,A,B,Weight\na,3,4,500\nb,5,1,2",
    ],
)
def test_a_plain_table_raises_no_doubt(read, text):
    assert "--columns" not in read(text).reading


def test_machines_sorted_as_text_are_asked_about(read):
    text = "Job,M1,M10,M2\na,31,44,27\nb,58,19,40"
    with pytest.raises(ValueError, match='--columns "M1,M2,M10"'):
        read(text)
    assert read(text, settings={"machines": ["M1", "M2", "M10"]}).processing[0].tolist() == [31, 27, 44]


@pytest.mark.parametrize(
    "text",
    [
        "Job,Cut,Weld,Invoice\na,31,44,\nb,58,19,90017734\nc,12,15,90012001",
        "batch_ref,Cut,Weld\n7319,31,44\n7281,58,19\n7319,12,15",
        "Order,Recipe,Cut,Weld\nm1,rye,31,44\nm2,white,58,19\nm3,rye,12,15",
        "Job,Cut,Weld,,Code,Days\na,31,44,,N30,30\nb,58,19,,,\nc,12,15,,,",
        "Job,Machine,Time,Id,Next\na,Weld,44,2,\na,Cut,31,1,2\nb,Weld,19,4,\nb,Cut,58,3,4\nc,Weld,15,6,\nc,Cut,12,5,6",
        "machine used,pattern id,time\n1,1,31\n1,2,58\n1,3,12\n2,1,44\n2,2,19\n2,3,15",
        "3 2\n2\n31 44\n58 19\n12 15\nRelease time\n0 4 2\nWeights\n1 2 3",
    ],
)
def test_only_the_times_are_machines(read, text):
    assert read(text).processing.tolist() == [[31, 44], [58, 19], [12, 15]]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("3 3\n1 4\n31 44 27\n58 19 40\n12 15 18", "buffer"),
        ("Job,Machine,Time,Op id,Previous op\na,Cut,3,1,\na,Weld,4,2,1\nb,Cut,5,3,4\nb,Weld,6,4,", "job shop"),
        ("Kind,Rank,Machine,Time\npin,1,A,3\npin,2,B,4\nrod,1,C,5\nrod,2,D,6\nnut,1,E,7", "routes differ"),
        (
            workbook(
                Times=[["Job", "Op 1", "Op 2"], ["a", 31, 44], ["b", 58, "-"]],
                Routes=[["Job", "Op 1", "Op 2"], ["a", "Saw", "Mill"], ["b", "Mill", "-"]],
            ),
            "its own route",
        ),
    ],
    ids=["buffers", "links", "sparse", "ragged"],
)
def test_another_kind_of_shop_is_named(read, content, message):
    with pytest.raises(ValueError, match=message):
        read(content)


def test_a_square_of_costs_is_asked_about(read):
    data = workbook(
        Orders=[["Job", "Cut", "Weld"], ["a", 31, 44], ["b", 58, 19]],
        Changeover_cost=[["", "a", "b"], ["a", 0, 70], ["b", 90, 0]],
    )
    with pytest.raises(ValueError, match="other than times"):
        read(data)
    assert read(data, settings={"sheets": {"Changeover cost": "changeovers"}}).changeover[0, 1] == 70
    assert read(data, settings={"sheets": {"Changeover cost": "unused"}}).changeover is None


@pytest.mark.parametrize("routing", [ROUTING, STEPS])
@pytest.mark.parametrize("order", [(0, 1, 2, 3), (1, 0, 2, 3)])
def test_orders_take_the_times_of_their_products(read, routing, order):
    instance = read(workbook(Orders=[[row[k] for k in order] for row in ORDERS], Routing=routing))
    assert instance.job_names == ("o1", "o2", "o3") and instance.due.tolist() == [50, 40, 90]
    assert instance.processing.tolist() == [[6, 18], [8, 14], [2, 6]] and instance.setup[:, 0].tolist() == [8, 5, 8]


def test_orders_and_routing_may_be_two_files(read, tmp_path):
    orders, routing = ("\n".join(",".join(map(str, row)) for row in rows) for rows in (ORDERS, ROUTING))
    (tmp_path / "routing.csv").write_text(routing)
    assert read(orders, job_data=tmp_path / "routing.csv") == read(workbook(Orders=ORDERS, Routing=ROUTING))


def test_a_join_names_an_unknown_product_and_asks_what_times_are_for(read):
    with pytest.raises(ValueError, match=r"'Orders', line 6.*no times for the product 'cup'"):
        read(workbook(Orders=[*ORDERS, ["o4", "cup", 1, 9]], Routing=ROUTING))
    data = workbook(Orders=ORDERS, Routing=[["Item", "Cut", "Bend", "Setup Cut"], *ROUTING[1:]])
    with pytest.raises(ValueError, match="--per-piece or --per-order"):
        read(data)
    assert [read(data, per_piece=each).processing[0].tolist() for each in (True, False)] == [[6, 18], [2, 6]]


def test_a_status_leaves_orders_out_and_priorities_are_weights(read):
    text = "Job,Cut,Weld,Status,Priority,After\na,,44,Closed,Low,\nb,58,19,Open,high,a\nc,12,15,Open,Low,b"
    with pytest.raises(ValueError, match='--leave-out "Closed"'):
        read(text)
    instance = read(text, leave_out="closed", priorities="High=3,Low=1")
    assert instance.job_names == ("b", "c") and instance.weights.tolist() == [3, 1] and instance.after == ((0, 1),)
    with pytest.raises(ValueError, match=r"line 4.*no weight to 'Low'"):
        read(text, leave_out="closed", priorities={"High": 3})


def test_a_status_on_another_sheet_leaves_orders_out(read):
    times = [["Job", "Cut", "Weld"], ["a", 31, 44], ["b", 58, 19]]
    data = workbook(Times=times, Orders=[["Job", "Status"], ["a", "Done"], ["b", "Open"]])
    assert read(data, leave_out="Done").processing.tolist() == [[58, 19]]


def test_a_setup_for_each_order_is_not_multiplied(read):
    instance = read("Job,Qty,Cut (min each),Setup each order Cut (min)\na,3,2,15\nb,5,4,20")
    assert instance.processing.tolist() == [[6], [20]] and instance.setup.tolist() == [[15], [20]]


@pytest.mark.parametrize(
    ("data", "times"),
    [
        ({"times": [[[9], [17, 21]], [[14], [26, None]]]}, [[9, 17, 21], [14, 26, 0]]),
        ({"machines_per_stage": [1, 2], "times": [[9, 17], [14, 26]]}, [[9, 17, 17], [14, 26, 26]]),
    ],
)
def test_json_has_stages(read, data, times):
    instance = read(json.dumps(data))
    assert instance.stage.tolist() == [0, 1, 1] and instance.processing.tolist() == times


def test_long_durations_in_a_workbook_of_1904(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "mac.xlsx", {"date_1904": True}) as book:
        sheet, style = book.add_worksheet(), book.add_format({"num_format": "h:mm"})
        sheet.write_row(0, 0, ["Job", "Cut", "Cure"])
        for row, hours in enumerate([(2, 26), (3, 50)], 1):
            sheet.write(row, 0, f"part {row}")
            sheet.write_row(row, 1, [timedelta(hours=each) / timedelta(1) for each in hours], style)
    assert fsjax.read(tmp_path / "mac.xlsx").processing.tolist() == [[120, 1560], [180, 3000]]


def test_traditional_chinese_survives(read):
    names = "不銹鋼外殼", "恒溫裏層齒輪", "傳動軸承零件"
    text = "訂單名稱,切割機器,焊接設備\n{},31,44\n{},58,19\n{},12,15".format(*names)
    assert read(text.encode("cp950")).job_names == names
