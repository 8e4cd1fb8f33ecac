from datetime import UTC, datetime

import pytest

from tests.importing.making import AGEING, WIDE

DAY = datetime(2024, 3, 25, tzinfo=UTC).timestamp()
HOUR = 3600

SPELLINGS = {
    DAY: [
        *("2024-03-25", "2024/3/25", "20240325", "25.03.2024", "3/25/2024", "3/25/24", "25-Mar-24"),
        *("March 25, 2024", "Mon, 25 Mar 2024", "25th March 2024", "25. März 2024", "2024-W13"),
        *("25 de marzo de 2024", "2024年3月25日", "1711324800", "1711324800000", "1.7113248E+9"),
    ],
    DAY + 15 * HOUR: [
        *("2024-03-25T15:00:00Z", "2024-03-25 15:00:00.000000000", "2024-03-25 15:00:00 UTC"),
        *("2024-03-25 17:00:00+02", "3/25/2024 3:00 PM", "Mar 25, 2024 8:00:00 AM PDT"),
        *("Mon Mar 25 15:00:00 +0000 2024", "25/Mar/2024:16:00:00 +0100", "2024-03-25 16:00 CET"),
        *("2024032515", "202403251500", "20240325150000", "1711378800000000000"),
    ],
    DAY - 24 * 24 * HOUR: ["2024-03", "202403", "Mar 2024", "03/2024"],
    DAY - 84 * 24 * HOUR: ["2024", "2024Q1", "Q1 2024"],
}


def dated(*cells):
    return "item;value;time\n" + "".join(f"a;1;{cell}\n" for cell in cells)


@pytest.mark.parametrize(
    ("cell", "seconds"), [(cell, at) for at, cells in SPELLINGS.items() for cell in cells]
)
def test_spellings_of_a_time(load, cell, seconds):
    assert load(dated(cell), **AGEING).items[0].times.tolist() == [seconds]


@pytest.mark.parametrize(("last", "month"), [("25/03/2024", 2), ("03/25/2024", 1)])
def test_the_last_date_can_settle_the_first(load, small_chunks, last, month):
    imported = load(dated(*["01/02/2024"] * 50, last), **AGEING)
    assert datetime.fromtimestamp(imported.items[0].times[0], UTC).month == month
    assert last in imported.notes[0]


@pytest.mark.parametrize(
    ("cell", "time_format", "day"),
    [
        ("01/02/2024", "dmy", "2024-02-01"),
        ("01/02/2024", "mdy", "2024-01-02"),
        ("24-01-15", "ymd", "2024-01-15"),
        ("45376", "excel", "2024-03-25"),
        ("45376", "seconds", "1970-01-01"),
    ],
)
def test_an_ambiguous_time_is_refused_with_its_cure(load, refusal, cell, time_format, day):
    assert f"time_format={time_format}" in refusal(dated(cell), **AGEING)
    (time,) = load(dated(cell), time_format=time_format, **AGEING).items[0].times
    assert str(datetime.fromtimestamp(time, UTC).date()) == day


@pytest.mark.parametrize("cell", ["03/25/2024", "31/02/2024", "25/03/2024 10:00 IST", "soon"])
def test_a_date_that_breaks_with_its_column_is_refused(refusal, cell):
    assert refusal(dated("25/03/2024", cell), **AGEING).startswith('line 3, column "time"')


def test_times_that_nobody_asked_for_never_cost_the_file(load):
    imported = load(dated("01/02/2024", "soon"))
    assert (imported.samples, imported.items[0].times) == (2, None)
    assert [entry.name for entry in imported.skipped] == ["time"]


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("Date,item,value\n2024-03-25,a,1\n", {}),
        ("when,item,value\n25 Mar 2024,a,1\n", {}),
        ("date,time,item,value\n2024-03-25,10:00,a,1\n", {}),
        ("release_date,timestamp,item,value\n1995-01-05,1711324800,a,1\n", {}),
        (",a,b\n2024-03-25,1,2\nTotal,1,2\n", WIDE),
    ],
)
def test_a_collection_that_ages_finds_the_dates(load, content, options):
    imported = load(content, **options, **AGEING)
    assert imported.items[0].times.tolist() == [DAY]
    assert "gave the times" in imported.notes[-1]
