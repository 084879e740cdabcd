"""A column of bare numbers is converted at once, and must come out as it does cell by cell."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from mcstudy.errors import InputError
from mcstudy.reading.cells import StoredNumber
from mcstudy.reading.numbers import to_numbers
from mcstudy.reading.request import ReadRequest
from mcstudy.reading.table import DataTable

SPELLINGS = ["", "0", "850", "1.048", "2.500", "0.5", ".5", "5.", "-1e3", "1e999", "1e-999", "5+"]
cells = st.sampled_from([*SPELLINGS, StoredNumber("1.5")]) | st.text("-+.01e", max_size=5)


def outcome(column, decimal, decimal_commas_likely):
    request = ReadRequest("data", decimal=decimal)
    table = DataTable(
        [""], [column], range(len(column)), decimal_commas_likely=decimal_commas_likely
    )
    try:
        *arrays, mark = to_numbers(column, table, request)
    except InputError as error:
        return str(error)
    return [array[:-1] for array in arrays], mark, request.notes


@given(st.lists(cells, max_size=4), st.sampled_from([None, "point", "comma"]), st.booleans())
def test_the_spelling_of_a_missing_value_changes_nothing(column, decimal, decimal_commas_likely):
    np.testing.assert_equal(
        *(outcome([*column, x], decimal, decimal_commas_likely) for x in ("", "NA"))
    )
