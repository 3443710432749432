"""Numbers and dates as times of arrival."""

import pytest

from tests.traces.helpers import read


@pytest.mark.parametrize(
    "cells",
    [
        ("20240301T085958Z", "20240301T100000+0100"),
        ("20240301 085958.5", "20240301 090000.5"),
        ("20240301085958Z", "20240301T0900Z"),
        ("Fri Mar  1 08:59:58 2024", "Fri Mar  1 09:00:00 2024"),
        ("Fri Mar 01 08:59:58 +0000 2024", "Fri Mar  1 09:00:00 UTC 2024"),
        ("[01/Mar/2024:08:59:58 +0000]", "01/Mar/2024:04:00:00 -0500"),
        ("Fri, 01 Mar 2024 08:59:58 GMT", "2024-03-01 10:00:00 +0100 CET"),
        ("Fri Mar  1 08:59:58 PST 2024", "2024-03-01 09:00:00 PST"),
        ("2024-03-01 08:59:58 +0000 UTC", "2024-03-01 09:00:00Z"),
        ("0 days 23:59:59", "1 days 00:00:01"),
    ],
)
def test_dates_that_need_no_option(cells):
    assert read("t;color\n{};a\n{};b\n".format(*cells), time_column="t")[1] == [0, 2]


@pytest.mark.parametrize(
    ("cells", "options", "expected"),
    [
        (["2024-02-28T23:00:00Z", "2024-02-29T01:00:00.5+01:00"], {}, [0, 3600.5]),
        (["01/02/2024 10:00", "02/02/2024 10:00", "13/02/2024 10:00"], {}, [0, 86400, 12 * 86400]),
        (["1/2/24 11:00 AM", "1/2/24 12:30 PM"], {}, [0, 5400]),
        (["01.02.2024", "02.02.2024"], {"date_order": "mdy"}, [0, 31 * 86400]),
        (["30 Nov 2024", "Dec 1, 2024 00:00:01"], {}, [0, 86401]),
        (["23:59:58", "23:59:59"], {}, [0, 1]),
        (["1,5", "1.000,25"], {}, [0, 998.75]),
        (["-1", "1,000.5", "2 000", "1e4"], {}, [0, 1001.5, 2001, 10001]),
        (["1700000000123456789", "1700000000123456790"], {}, [0, 1]),
    ],
)
def test_times(cells, options, expected):
    text = "t;color\n" + "".join(f"{cell};a\n" for cell in cells)
    assert read(text, time_column="t", **options)[1] == expected
