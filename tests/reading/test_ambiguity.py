"""An ambiguous file is refused, and the option that the message names settles it."""

import pytest

COMMA, POINT = {"decimal": "comma"}, {"decimal": "point"}


@pytest.mark.parametrize(
    ("text", "options", "values"),
    [
        ("a,b\n1.5,2\n3,4\n", {"column": " B "}, [2, 4]),
        ("a,b\n1.5,2\n3,4\n", {"column": "1"}, [1.5, 3]),
        ("a,b\n1.5,2\n3,4\n", {"column": "all"}, [1.5, 2, 3, 4]),
        ("a,all\n1.5,2\n3,4\n", {"column": "all"}, [2, 4]),
        ("x,X\n1.5,2\n3,4\n", {"column": "X"}, [2, 4]),
        ("a,b\n1.5,2\noops,4\n", {"column": "b"}, [2, 4]),
        ("a,b\n<0.1,2\n<0.2,4\n", {"column": "b"}, [2, 4]),
        ("a,b\n1.5 mg,2\n2.5 mg,4\n", {"column": "b"}, [2, 4]),
        ("# t x y\n5.1 2.2 9.3\n4.4 8.5 1.6\n", {"column": "x"}, [2.2, 8.5]),
        ("id,x\n1,ND\n2,ND\n", {"column": "id"}, [1, 2]),
        ("id,x\n1,12h\n2,13h\n", {"column": "id"}, [1, 2]),
        ("1.5 mg\n2.5 g\n", {"column": "1"}, [1.5, 2.5]),
        ("- 1.5\n- 2.5\n", {"column": "2"}, [1.5, 2.5]),
        ("Lives of pumps\n5.1 2.2 9.3\n4.4\n", {"column": "all"}, [5.1, 2.2, 9.3, 4.4]),
        ("2001 5.5\n2002 7.5\n2003 6.5\n", {"column": "2"}, [5.5, 7.5, 6.5]),
        ("2001 5.5\n2005 7.5\n2006 6.5\n", {"column": "2"}, [5.5, 7.5, 6.5]),
        ("2001 5.5 1.1\n2002 7.5 9.1\n2003 6.5 3.1\n", {"column": "2"}, [5.5, 7.5, 6.5]),
        ("1.1 52 7\n1.9 57 3\n1.3 51 8\n1.2 59 2\n1.5 50 4\n", {"column": "3"}, [7, 3, 8, 2, 4]),
        ("5.1,2.2,9.3\n4.4,8.5,1.6\n", {"column": "all"}, [5.1, 2.2, 9.3, 4.4, 8.5, 1.6]),
        ("1,5\n7,25\n3,5\n", COMMA, [1.5, 7.25, 3.5]),
        ("1,5\n7,25\n3,5\n", {"column": "2"}, [5, 25, 5]),
        ("1,5\n7,25\n3,5\n", {"column": "1", **POINT}, [1, 7, 3]),
        ("Flows\n2001,35\n2002,41\n2003,28\n", {"column": "2"}, [35, 41, 28]),
        ("Weight, kg\n1,5\n7,25\n", COMMA, [1.5, 7.25]),
        ("1,234\n5,678\n", POINT, [1234, 5678]),
        ("1,234\n5,678\n", COMMA, [1.234, 5.678]),
        ("x\n1,234\n567\n", POINT, [1234, 567]),
        ("1,234.5\n2,345.5\n", POINT, [1234.5, 2345.5]),
        ("1,234.5\n2,345.5\n", {"column": "2"}, [234.5, 345.5]),
        ("1 234\n5 678\n", POINT, [1234, 5678]),
        ("p;x\na;1.234\nb;5.678\n", COMMA, [1234, 5678]),
        ("p;x\na;1.234\nb;5.678\n", POINT, [1.234, 5.678]),
        ("688\n850\n1.048\n", COMMA, [688, 850, 1048]),
        ("0\n1.5\n2.5\n", {"header": True}, [1.5, 2.5]),
        ("0\n1.5\n2.5\n", {"header": False}, [0, 1.5, 2.5]),
        ("site,2019\na,1.5\nb,2.5\n", {"header": True}, [1.5, 2.5]),
        ("25C\n1.5\n2.5\n", {"header": True}, [1.5, 2.5]),
        ("Pumps\nlife\n1.5\n2.5\n", {"column": "life"}, [1.5, 2.5]),
    ],
)
def test_option_settles_it(read, refusal, text, options, values):
    message = refusal(text)
    for option, value in options.items():
        assert ("--no-header" if value is False else f"--{option}") in message
    assert read(text, **options).values.tolist() == values


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("1.234\n5.678\n", [1.234, 5.678]),
        ("x\n1,234\n0,567\n", [1.234, 0.567]),
        ("1,05\n7,25\n", [1.05, 7.25]),
        ("987.5\n1,234.5\n1,234,567\n", [987.5, 1234.5, 1234567]),
        ('x\n"1,234.5"\n"12,34,567"\n', [1234.5, 1234567]),
        ("x\n1.234,5\n987,5\n2.345\n", [1234.5, 987.5, 2345]),
        ("987\n1 234\n12 345,5\n", [987, 1234, 12345.5]),
        ("1\u202f234,5\n2\xa0345,5\n17\n", [1234.5, 2345.5, 17]),
        ("1'234.5\n2’345\n", [1234.5, 2345]),
        ("x\n1 234,5\n8 345,5\n", [1234.5, 8345.5]),
        ("0\n1.5\n2\n", [0, 1.5, 2]),
        ("1991\n1250\n87\n", [1991, 1250, 87]),
    ],
)
def test_the_values_settle_it(read, text, values):
    assert read(text).values.tolist() == values


def test_name_comes_before_position(read):
    assert read("2,1\n5.5,6.5\n", column="1", header=True).values.tolist() == [6.5]


def test_unknown_and_repeated_names(refusal):
    assert "one of 'a', 'b' or a position from 1 to 2" in refusal("a,b\n1.5,2\n", column="c")
    assert "no column '3'" in refusal("a,b\n1.5,2\n", column="3")
    assert "columns 1, 2 are all named 'a'" in refusal("a,a\n1.5,2\n", column="a")


def test_years_above_their_values_are_not_pooled(refusal):
    assert "--header" in refusal("2001 2002 2003 2004\n5.5 7.5 6.5 1.5\n")
    assert "several numeric columns" in refusal("1 2 3 4\n5.5 7.5 6.5 1.5\n")


def test_label_that_equals_the_name_is_not_the_header(read):
    assert read("p,x\nx,1.5\ny,2.5\n", column="x").values.tolist() == [1.5, 2.5]


def test_name_that_spells_a_missing_value(read):
    assert read("Na\n1.5\n", column="Na").skipped == 0


def test_row_by_its_name(read):
    assert read("life: 1.5 2.5\n", column="Life").values.tolist() == [1.5, 2.5]
