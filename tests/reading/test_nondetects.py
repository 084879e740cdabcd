"""Non-detects are read with their limits, or refused. None is skipped without a word."""

import pytest

from mcstudy.errors import InputError
from mcstudy.reading.reader import read_file

# The names of the remark, the value and the limit in the Water Quality Portal's two profiles.
OLD = (
    "ResultDetectionConditionText",
    "ResultMeasureValue",
    "DetectionQuantitationLimitMeasure/MeasureValue",
)
NEW = "Result_ResultDetectionCondition", "Result_Measure", "DetectionLimit_MeasureA"
RESULTS = [("Not Detected", "", 0.8), ("", 2.3, ""), ("", 1.8, 0.8), ("", 4.6, "")]


def portal(*more, names=OLD):
    """An export with further results: a remark, a value, a limit and maybe the limit's unit."""
    remark, value, limit = names
    lines = [
        "OrganizationFormalName,ActivityStartDate,ActivityStartTime/TimeZoneCode,HydrologicEvent,"
        f"StateCode,{remark},{value},ResultMeasure/MeasureUnitCode,ResultStatusIdentifier,"
        f"StatisticalBaseCode,DetectionQuantitationLimitTypeName,{limit},LimitUnitCode"
    ]
    for at, (remark, value, limit, *unit) in enumerate([*RESULTS, *more]):
        zone, event, status, base = [
            ("MST", "Storm", "Final", ""),
            ("MDT", "", "Accepted", "Mean"),
        ][at % 2]
        result = f"{value},{['ug/l', 'ug/L'][at % 2]}" if value != "" else ","
        limits = f"Reporting Level,{limit},{(unit or ['µg/L'])[0]}" if limit else ",,"
        start = f'"Water, Office of",200{at}-03-12,{zone},{event},ND'
        lines.append(f"{start},{remark},{result},{status},{base},{limits}")
    return "\n".join(lines)


@pytest.mark.parametrize("names", [OLD, NEW])
def test_portal_export(read, refusal, advised, names):
    more = ("Present Below Quantification Limit", "NA", 1), ("", "*Non-detect", 2), ("", "", "")
    message = refusal(portal(more[0], names=names), column=names[1])
    assert advised(message, "limit") == [names[2]]
    found = read(portal(*more, names=names), column=names[1], limit=names[2])
    assert (found.cells, found.skipped) == (["<0.8", 2.3, 1.8, 4.6, "<1", "<2"], 1)
    assert found.notes == (f"Took 3 limits from {names[2]!r}.",)
    skipping = read(portal(names=names), column=names[1], ignore=advised(message, "ignore"))
    assert (skipping.cells, skipping.notes) == ([2.3, 1.8, 4.6], ())


def test_remarks_that_say_otherwise(read, refusal, advised):
    options = {"column": OLD[1], "limit": OLD[2]}
    over = portal(("Present Above Quantification Limit", "", 2400))
    flag = advised(refusal(over, **options), "right-censored")
    assert read(over, **options, right_censored=flag).cells == ["<0.8", 2.3, 1.8, 4.6, ">2400"]
    unreported = read(portal(("Not Reported", "", 0.8)), **options)
    assert (unreported.skipped, "'Not Reported'" in unreported.said) == (1, True)
    assert "line 6: 'Not Detected'" in refusal(portal(("Not Detected", "", "")), **options)
    assert "line 6: 'ND' is censored" in refusal(portal(("", "ND", "")), **options)
    assert "'mg/l' (1)" in read(portal(("Not Detected", "", 0.001, "mg/L")), **options).said


def test_non_detect_that_was_given_a_value(read, refusal):
    text, options = portal(("Not Detected", 0, 0.5)), {"column": OLD[1], "limit": OLD[2]}
    assert "marks censored values" in refusal(text, **options)
    assert read(text, **options, left_censored={OLD[0]: "Not Detected"}).cells[-1] == "<0.5"


@pytest.mark.parametrize("name", ["RL", "MDL (mg/L)", "LOQ", "detection_limit", "Pb_DL"])
def test_limit_in_every_row(read, refusal, name):
    text = f"Pb;{name};Detected\n1,5;0,5;Y\n;0,5;N\nbd;0,25;N\n2,5;0,5;Y\n-9;0,5;Y\n"
    assert "--limit" in refusal(text.replace("bd", ""), column="Pb")
    found = read(text, limit=name, missing=-9)
    assert (found.cells, found.skipped) == ([1.5, "<0.5", "<0.25", 2.5], 1)


@pytest.mark.parametrize(
    ("name", "mark"),
    [
        ("qualifier", "U"),
        ("remark", "<"),
        ("ND", "1"),
        ("below LOD?", "yes"),
        ("Comment", "below detection limit"),
    ],
)
def test_empty_value_with_a_flag_and_no_limit(refusal, name, mark):
    assert "line 3" in refusal(f"x,{name}\n1.5,\n,{mark}\n2.5,\n", column="x")


@pytest.mark.parametrize(
    "text",
    [
        "Pb,Zn,Zn_DL\n1.5,3,\n,,0.5\n2.5,4,\n",
        "Pb,Zn\n1.5,3\n,ND\n2.5,4\n",
        "Pb,Speed limit\n1.5,30\n,50\n2.5,50\n",
    ],
)
def test_what_concerns_other_values(read, text):
    assert read(text, column="Pb").cells == [1.5, 2.5]


def test_limits_under_any_name_are_pointed_out(read, advised):
    assert advised(read("x,NG\n1.5,\n,0.5\n2.5,\n", column="x").said, "limit") == ["NG"]


def test_a_skipped_non_detect_stops_only_its_group(path):
    reading = read_file(path("lot,x,RL\na,1.5,1\nb,,1\nb,2.5,1\nc,ND,\n"), column="x", by="lot")
    first, *others = reading.parts.values()
    assert (first.sample.n, reading.notes) == (1, ())
    assert all(isinstance(part, InputError) for part in others)


@pytest.mark.parametrize("cell", ["ND<10", "nd < 10", "ND (<10)", "N.D.<10.0", "BDL<10"])
@pytest.mark.parametrize("template", ["{}\n12\n15\n", "x\n{}\n12\n15\n", "a,{}\nb,12\nc,15\n"])
def test_word_with_its_limit(read, template, cell):
    assert read(template.format(cell)).cells == ["<10", 12, 15]


@pytest.mark.parametrize("word", ["bd", "n.n.", "trace", "<RL", "Below detection limit", "BLQ"])
def test_words_for_a_non_detect_are_not_advised_away(read, refusal, word):
    text = f"p,x\na,1.5\nb,2.5\nc,4\nd,{word}\n"
    message = refusal(text)
    assert "censored" in message
    assert "--missing" not in message
    assert "--rows" not in message
    assert "biased" in read(text, missing=word).said


def test_an_unknown_word_comes_with_a_warning(refusal):
    message = refusal("x\n1.5\nxx\n2.5\n")
    assert message.index("non-detect it must not be skipped") < message.index("--missing xx")


def test_limit_needs_a_column_of_values(refusal):
    assert "another column" in refusal("a,b\n1,2\n", column="a", limit="a")
    assert "--limit" in refusal("a,b,c\n1,2,3\n", low="a", high="b", limit="c")
