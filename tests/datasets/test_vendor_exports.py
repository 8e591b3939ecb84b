"""Prices as terminals and databases export them. Expected returns are those that pandas gives."""

import numpy as np
import pandas as pd
import pytest

from slpmm import InputError
from slpmm.datasets.returns import load_returns

TICKERS = tuple(f"{name} GY Equity" for name in ("ALD", "BIR", "CED", "DOV", "ELM"))
DAYS = pd.bdate_range("2024-01-25", periods=12, name="Date")
PRICES = pd.DataFrame(np.random.default_rng(0).uniform(49, 51, (12, 5)).round(2), DAYS, TICKERS)


def read(path, **reading):
    return load_returns(file=path, reading={"kind": "prices"} | reading).train


def assert_prices(data, prices):
    assert (data.names, data.warnings) == (TICKERS[: prices.shape[1]], ())
    assert np.array_equal(data.returns, prices.astype(float).pct_change()[1:])


def test_a_reason_after_an_error_is_still_a_missing_value(cases):
    path = cases / "bloomberg_na.xlsx"
    with pytest.raises(InputError, match="row 2, column 'BIR GY Equity': the value is missing"):
        read(path)
    prices = pd.read_excel(path, index_col=0).dropna()
    assert_prices(read(path, drop_missing=True), prices)
    frame = pd.read_excel(path, keep_default_na=False).replace("#N/A N/A", "#N/A Field Not Applicable")
    assert_prices(read(frame, drop_missing=True), prices)


def test_tickers_above_two_rows_of_fields(cases):
    path = cases / "bloomberg_header.xlsx"
    assert_prices(read(path), pd.read_excel(path, skiprows=5, index_col=0))


def test_a_ticker_above_the_first_of_its_fields(cases):
    path = cases / "bloomberg_fields.csv"
    assert_prices(read(path), pd.read_csv(path, skiprows=1).filter(like="PX_LAST"))


@pytest.mark.parametrize("count", [2, 3, 5])
@pytest.mark.parametrize("fields", [["PX_LAST"], ["PX_LAST", "PX_VOLUME"], ["PX_VOLUME", "PX_OPEN", "PX_LAST"]])
@pytest.mark.parametrize("titled", [False, True])
def test_any_number_of_tickers_and_fields(write, count, fields, titled):
    words = {"PX_LAST": "Last Price", "PX_VOLUME": "Volume", "PX_OPEN": "Open Price"}
    rows = [["", *(cell for ticker in TICKERS[:count] for cell in [ticker, "", ""][: len(fields)])]]
    rows += [["", *[words[field] for field in fields] * count]] * titled + [["Dates", *fields * count]]
    prices = PRICES.iloc[:, :count]
    for day, row in prices.iterrows():
        rows.append([day.date(), *(price if field == "PX_LAST" else 700 for price in row for field in fields)])
    assert_prices(read(write("".join(",".join(map(str, row)) + "\n" for row in rows))), prices)


def test_a_column_of_dates_for_each_ticker(cases):
    path = cases / "bloomberg_pairs.csv"
    prices = pd.read_csv(path, skiprows=1).filter(like="PX_LAST")
    assert_prices(read(path), prices)
    assert_prices(read(path, drop=TICKERS[2]), prices.iloc[:, :2])
    without_second = read(path, benchmark=TICKERS[1])
    assert np.array_equal(without_second.benchmark, prices.pct_change().iloc[1:, 1])


def side_by_side(columns, spelling="%Y-%m-%d"):
    """Each series after its own dates, from the top row down."""
    parts = [column.set_axis(column.index.strftime(spelling)).reset_index() for column in columns]
    return pd.concat(parts, axis=1).to_csv(index=False)


CALENDARS = [PRICES.iloc[:, 0].drop(DAYS[3]), PRICES.iloc[2:, 1].drop(DAYS[7]), PRICES.iloc[:-1, 2]]


@pytest.mark.parametrize("spelling", ["%Y-%m-%d", "%d.%m.%Y", "%m/%d/%Y", "%Y%m%d", "%d-%b-%y"])
@pytest.mark.parametrize("step", [1, -1])
def test_calendars_that_differ_are_joined_by_date(write, spelling, step):
    path = write(side_by_side([column[::step] for column in CALENDARS], spelling))
    data = read(path, drop_missing=True)
    assert_prices(data, pd.concat(CALENDARS, axis=1, join="inner"))
    assert f"{DAYS[2]:{spelling}} to {DAYS[-2]:{spelling}}" in data.description
    with pytest.raises(InputError, match=r"asset 'BIR GY Equity' on the date of row \d+: the value is missing"):
        read(path)


def test_the_order_of_day_and_month_is_the_same_for_all_columns(write):
    # The second column alone could be read with the day first.
    columns = [PRICES.iloc[:, 0], PRICES.iloc[5:, 1]]
    assert_prices(read(write(side_by_side(columns, "%m/%d/%Y")), drop_missing=True), PRICES.iloc[5:, :2])


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        (",2024-01-31,", ",2024-01-30,", "row 4, column 'Date': '2024-01-30' is repeated or out of order"),
        (",2024-01-31,", ",,", "row 4, column 'Date': the value is missing"),
        (",2024-01-31,", ",2024-01-32,", "row 4, column 'Date': '2024-01-32' is not a date"),
    ],
)
def test_faulty_dates_are_not_joined(write, old, new, cause):
    with pytest.raises(InputError, match=cause):
        read(write(side_by_side(CALENDARS).replace(old, new, 1)))


def test_dates_without_assets_of_their_own_are_dropped_as_advised(write):
    frame = PRICES.reset_index()
    frame.insert(2, "Settled", DAYS + pd.Timedelta(days=2))
    path = write(frame.to_csv(index=False))
    with pytest.raises(InputError, match=r"several columns of dates.*--drop"):
        read(path)
    assert_prices(read(path, drop="Settled"), PRICES)


@pytest.mark.parametrize("step", [1, -1])
def test_the_account_gives_the_dates_that_are_used(cases, step):
    frame = pd.read_csv(cases / "date_span.csv")[: -1 if step < 0 else None]
    used = frame.dropna().Date
    assert used.iloc[0] != frame.Date[0]
    assert f"in 'Date', {used.iloc[0]} to {used.iloc[-1]}" in read(frame[::step], drop_missing=True).description


@pytest.fixture
def crsp(cases):
    return pd.read_csv(cases / "crsp_split.csv")


def wide(frame):
    table = frame.pivot(index="date", columns="PERMNO", values=["PRC", "RET"])
    return table.set_axis([f"{field}_S{number}" for field, number in table.columns], axis=1)


@pytest.mark.parametrize("shaped", [pd.DataFrame, wide, lambda frame: frame.assign(RET=100 * frame.RET)])
def test_a_split_that_the_returns_show(crsp, shaped):
    data = read(shaped(crsp))
    (warning,) = [warning for warning in data.warnings if "splits" in warning]
    assert "70312' changes by -50.8%" in warning
    assert "'RET' gives a return of -1.7% (1 such case in all)" in warning
    assert np.array_equal(data.returns, crsp.pivot(index="date", columns="PERMNO", values="PRC").pct_change()[1:])
    assert not [warning for warning in read(shaped(crsp[crsp.PERMNO != 70312])).warnings if "splits" in warning]


def test_the_row_of_a_split_and_the_returns_that_replace_the_prices(cases, crsp):
    assert "in row 36," in read(cases / "crsp_split.csv").warnings[-1]
    data = read(cases / "crsp_split.csv", kind="returns")
    assert np.array_equal(data.returns, crsp.pivot(index="date", columns="PERMNO", values="RET"))
    assert not [warning for warning in data.warnings if "splits" in warning]
