from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from slpmm.base.errors import InputError
from slpmm.datasets.returns import load_returns

DAYS = [date(2023, 12, 29), date(2024, 1, 2), date(2024, 1, 31), date(2024, 2, 1)]
PRICES = np.array([[100, 20, 400], [110, 21, 420], [99, 20.5, 399], [108.9, 22, 425.5]])
RETURNS = PRICES[1:] / PRICES[:-1] - 1
ASSETS = ["AAA", "BBB", "SPY"]


def read_returns(path, negate_benchmark=False, **reading):
    return load_returns(None, path, reading, negate_benchmark=negate_benchmark).train


def table(dates=DAYS, header="Date,AAA,BBB,SPY", step=1):
    rows = [f'"{day}",' + ",".join(map(repr, row)) for day, row in zip(dates, PRICES.tolist(), strict=True)]
    return "\n".join([header, *rows[::step], ""])


def assert_right(data, names=("AAA", "BBB")):
    assert np.array_equal(data.returns, RETURNS[:, :2])
    assert np.array_equal(data.benchmark, RETURNS[:, 2])
    assert (data.names, data.warnings) == (names, ())
    assert data.returns.flags.c_contiguous


SPELLINGS = [
    *(
        [day.strftime(spelling) for day in DAYS]
        for spelling in [
            "%Y-%m-%d",
            "%Y%m%d",
            "%d%m%Y",
            "%d/%m/%Y",
            "%m/%d/%Y",
            "%d.%m.%y",
            "%Y/%m/%d",
            "%d-%b-%y",
            "%b %d, %Y",
            "%A, %d %B %Y",
            "%Y年%m月%d日",
            "%Y-%m-%d 00:00:00+09:00",
            "%m/%d/%Y 4:00 PM",
        ]
    ),
    [45289, 45293, 45322, 45323],
    ["11.2023", "12.2023", "01.2024", "02.2024"],
    [202311, 202312, 202401, 202402],
    ["Nov 2023", "Dez 2023", "janv. 2024", "Feb 2024"],
    ["2023Q3", "2023Q4", "2024Q1", "2024Q2"],
    ["2024-11-03 01:00-04:00", "2024-11-03 01:30-04:00", "2024-11-03 01:00-05:00", "2024-11-03 01:30-05:00"],
]


@pytest.mark.parametrize("step", [1, -1])
@pytest.mark.parametrize("dates", SPELLINGS, ids=lambda dates: str(dates[0]))
def test_any_spelling_and_direction_of_dates(write, dates, step):
    data = read_returns(write(table(dates, step=step)), benchmark="spy", kind="prices")
    assert_right(data)
    assert ("reversed" in data.description) == (step == -1)


@pytest.mark.parametrize(
    ("dates", "name", "is_guess"),
    [(SPELLINGS[1], "", False), ([45289, 45293, 45322, 45323], "", True), ([2020, 2021, 2022, 2023], "Year", False)],
)
def test_numbers_that_are_dates_are_not_an_asset(write, dates, name, is_guess):
    data = read_returns(write(table(dates, f"{name},AAA,BBB,SPY", -1)), benchmark="SPY")
    assert ["taken as the dates" in warning for warning in data.warnings] == ([True] if is_guess else [])
    assert_right(replace(data, warnings=()))


@pytest.mark.parametrize("names", [("7203", "6758"), ("DAY", "T"), ("NA", "ID"), ("Y", "OPEN")])
def test_tickers_that_look_like_something_else(write, names):
    assert_right(read_returns(write(table(header=f"Date,{','.join(names)},SPY")), benchmark="SPY"), names)


def test_day_and_month_in_doubt(write):
    path = write(table(["01/02/2024", "02/01/2024", "03/01/2024", "04/01/2024"]))
    with pytest.raises(InputError, match=r"row 2, column 'Date'.*--date-order"):
        read_returns(path)
    assert_right(read_returns(path, benchmark="SPY", date_order="mdy"))
    assert "out of order" in read_returns(path, benchmark="SPY", date_order="dmy").warnings[0]


@pytest.mark.parametrize("suffix", ["csv", "xlsx", "parquet"])
@pytest.mark.parametrize("by_ticker", [False, True])
def test_the_export_of_yfinance(tmp_path, suffix, by_ticker):
    closes = pd.DataFrame(PRICES, pd.DatetimeIndex(DAYS, name="Date"), ASSETS)
    fields = {"Adj Close": closes, "Close": closes + 1, "High": closes + 2, "Volume": closes * 0}
    frame = pd.concat(fields, axis=1, names=["Price", "Ticker"])
    frame = frame.swaplevel(axis=1).sort_index(axis=1) if by_ticker else frame
    path = tmp_path / f"quotes.{suffix}"
    {"csv": frame.to_csv, "xlsx": frame.to_excel, "parquet": frame.to_parquet}[suffix](path)
    data = read_returns(path, benchmark="SPY")
    assert_right(data)
    assert "'Adj Close' only" in data.description
    assert read_returns(path, drop=["aaa"]).names == ("BBB", "SPY")


def test_returns_are_kept_exactly_and_index_is_a_column_like_any_other(write):
    path = write("a1,a2,index\n0.0324,-0.072,0.0473\n-0.0312,0.0472,-0.0284\n0.0147,0.0075,0.0333\n")
    data = read_returns(path, benchmark="index", kind="returns")
    assert data.returns.tolist() == [[0.0324, -0.072], [-0.0312, 0.0472], [0.0147, 0.0075]]
    assert data.benchmark.tolist() == [0.0473, -0.0284, 0.0333]
    assert read_returns(path).names == ("a1", "a2", "index")


def test_the_empty_first_row_of_pct_change(tmp_path):
    pd.DataFrame(PRICES, DAYS, ASSETS).pct_change().to_csv(tmp_path / "a.csv")
    data = read_returns(tmp_path / "a.csv", benchmark="SPY", kind="returns")
    assert_right(data)
    assert "skipped row 2" in data.description


def test_equal_weights_are_the_default(write):
    data = read_returns(write(table()))
    assert np.array_equal(data.benchmark, RETURNS.mean(axis=1))
    assert "equal-weight" in data.description
    assert "--benchmark 'SPY'" in data.warnings[0]
    assert read_returns(write(table()), benchmark="equal").warnings == ()


def test_a_benchmark_of_losses(write):
    path = write("a,b,loss\n0.01,0.02,-0.015\n-0.02,-0.01,0.014\n0.03,0.01,-0.02\n")
    assert "problem.negate_benchmark=true" in read_returns(path, benchmark="loss").warnings[0]
    data = read_returns(path, benchmark="loss", negate_benchmark=True)
    assert (data.benchmark.tolist(), data.warnings) == ([0.015, -0.014, 0.02], ())


@pytest.mark.parametrize(
    ("content", "kind", "message"),
    [
        (table().replace("20.5", "0"), None, "row 4, column 'BBB': '0' is not a price"),
        (table(step=-1).replace("20.5", "-1"), "prices", "row 3, column 'BBB': '-1' is not a price"),
        (table().replace("20.5", "null"), None, "row 4, column 'BBB': the value is missing"),
        (table().replace("100.0,20.0", "closed,closed"), None, "row 2, column 'AAA'"),
        (table().replace("01-31", "01-02"), None, "row 4, column 'Date'.*repeated from row 3"),
        (table().replace("01-31", "02-31"), None, "row 4, column 'Date'.*not a date"),
        (table().replace("2024-01-31", ""), None, "row 4, column 'Date'.*missing"),
        (table() + "2024-02", None, "row 6, column 'AAA'.*truncated"),
        (table(["30-Dec-67", "30-Dec-68", "30-Dec-69", "30-Dec-70"]), None, "century"),
        (table([291223, 20124, 310124, 10224]), None, "out of order"),
        (table([45289, 45293, "", 45323]), None, "row 4, column 'Date'.*missing"),
        (table(header="Date,Open,Close,Volume"), None, "one asset"),
        ("a,b\n1.01,0.99\n0.98,1.02\n1.03,1.01\n", None, "--prices or --returns"),
        ("a,b\n1.5,-0.3\n-2.1,0.4\n", "returns", "row 3, column 'a'.*fractions"),
        ("a,b\n10,20\n11,21\n", "prices", "1 return an asset"),
        ("1 1:0.5\n-1 2:0.5\n", None, "not a table"),
    ],
)
def test_a_faulty_table_is_refused(write, content, kind, message):
    with pytest.raises(InputError, match=message):
        read_returns(write(content), kind=kind)


@pytest.mark.parametrize(
    ("content", "kind", "message"),
    [
        (table(), "returns", "give --prices"),
        (table().replace("20.5", "205"), "prices", "row 4, column 'BBB': '205' differs"),
        ("a,b\n10,20\n11,21\n12,23\n", "prices", "no dates"),
        ("a (%),b (%)\n0.1,-0.1\n-0.2,0.05\n", "returns", "percentages"),
        ("a,b\n" + "1.01,0.99\n0.98,1.02\n" * 20, "prices", "gross returns"),
    ],
)
def test_a_suspect_table_draws_a_warning(write, content, kind, message):
    assert message in " ".join(read_returns(write(content), kind=kind, benchmark="equal").warnings)


@given(
    st.dates(date(1950, 1, 1), date(2050, 1, 1)),
    st.integers(1, 400),
    st.sampled_from(["%d/%m/%Y", "%m/%d/%Y", "%d %b %Y", "%Y.%m.%d"]),
    st.sampled_from([1, -1]),
)
def test_dates_give_the_true_order_or_a_question(tmp_path_factory, first, gap, spelling, step):
    dates = [(first + timedelta(gap * n)).strftime(spelling) for n in range(4)]
    path = tmp_path_factory.getbasetemp() / "dates.csv"
    path.write_text(table(dates, step=step))
    try:
        data = read_returns(path, benchmark="SPY")
    except InputError as error:
        if "--date-order" not in str(error):
            raise
        data = read_returns(path, benchmark="SPY", date_order="dmy" if spelling.startswith("%d") else "mdy")
    assert_right(data)


def test_returns_in_percent_throughout_are_kept_with_a_warning_and_mixed_units_are_refused(write):
    percent = pd.DataFrame(np.random.default_rng(0).normal(0, 1.5, (40, 3)), columns=["A", "B", "C"])
    data = read_returns(write(percent.to_csv(index=False)), kind="returns")
    assert np.array_equal(data.returns, percent)
    assert "in percent too" in data.warnings[0]
    with pytest.raises(InputError, match="loss of more than everything"):
        read_returns(write((percent / [1, 1, 100]).to_csv(index=False)), kind="returns")
