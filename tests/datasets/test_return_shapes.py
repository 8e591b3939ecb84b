"""Prices and returns as their sources publish them. Expected values are those that the files were written from."""

import zipfile
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.io import loadmat, savemat

from slpmm.base.errors import InputError
from slpmm.datasets.returns import load_returns

RNG = np.random.default_rng(0)
DAYS = pd.bdate_range("2023-12-25", periods=12, name="date")
MONTHS = pd.period_range("2020-01", periods=36, freq="M").strftime("%Y%m")
PRICES = pd.DataFrame(
    (50 * np.exp(RNG.normal(0, 0.02, (12, 3)).cumsum(axis=0))).round(2), DAYS, ["AAA", "LOW", "BRK.B"]
)
PERCENT = pd.DataFrame(RNG.normal(1, 5, (36, 3)).round(2), MONTHS, ["Lo 30", "Med 40", "Hi 30"]).assign(RF=0.02)


def read(path, **reading):
    return load_returns(file=path, reading=reading).train


def returns_of(prices):
    return np.asarray(prices)[1:] / np.asarray(prices)[:-1] - 1


def guessed(data):
    """The first column that each warning names."""
    return [warning.split("'")[1] for warning in data.warnings]


def assert_prices(data, prices=PRICES):
    assert (data.names, data.warnings) == (tuple(prices.columns), ())
    assert np.array_equal(data.returns, returns_of(prices))


@pytest.mark.parametrize(
    ("name", "kind", "message"),
    [
        ("missing_code.csv", "returns", "row 2, column 'Cables': the value is missing.*--drop-missing"),
        ("fractions_taken_as_percent.csv", "returns", "row 9, column 'QRS3': the value is missing"),
        ("one_asset_quotes.csv", "prices", "quotes of one asset"),
    ],
)
def test_a_case_that_is_refused(cases, name, kind, message):
    with pytest.raises(InputError, match=message):
        read(cases / name, kind=kind)


@pytest.mark.parametrize(
    ("name", "reading", "shape", "first", "warning"),
    [
        ("missing_code.csv", {"drop_missing": True}, (19, 3), [3.12, 4.92, -0.21], "percentages"),
        ("fractions_taken_as_percent.csv", {"drop_missing": True}, (29, 3), [0.1001, 0.044, 0.0448], None),
        ("percent_with_cash.csv", {}, (30, 4), [0.24, -1.39, 1.27, 0.01], "percentages"),
        ("stacked_tables.csv", {}, (24, 3), [7.93, -5.01, -10.19], "--table N reads another: 2, 'Weighted equally"),
        ("stacked_tables.csv", {"table": 2}, (24, 3), [-6.61, 9.9, -2.64], "percentages"),
    ],
)
def test_a_case_of_returns(cases, name, reading, shape, first, warning):
    data = read(cases / name, kind="returns", **reading)
    assert (data.returns.shape, data.returns[0].tolist()) == (shape, first)
    assert warning in data.warnings[0] if warning else not data.warnings


@pytest.mark.parametrize(
    ("name", "periods", "prices"),
    [
        ("fields_as_assets.csv", 7, {"AAA": [37.25, 36.89], "BBB": [85.59, 85.07]}),
        ("time_as_asset.csv", 11, {"AAA": [99.71, 98.18], "BBB": [50.38, 51.10]}),
        ("long_format.csv", 5, {"AAA": [40.81, 39.11], "BBB": [93.31, 95.27], "CCC": [11.96, 12.07]}),
        ("date_row_names.txt", 3, {"AAA": [10.1, 10.3], "BBB": [20.2, 20.1]}),
    ],
)
def test_a_case_of_prices(cases, name, periods, prices):
    data = read(cases / name, kind="prices")
    assert (len(data.returns), data.names) == (periods, tuple(prices))
    assert len(data.warnings) == (name == "time_as_asset.csv")  # its row names are left out
    assert np.array_equal(data.returns[:1], returns_of(pd.DataFrame(prices)))


def french(monthly=PERCENT):
    def rows(frame):
        return frame.to_csv(float_format="%8.2f", lineterminator="\r\n")

    annual = PERCENT[:3].set_axis(["  2020", "  2021", "  2022"]) * 3
    return (
        "This file was created using the 202212 database.  It contains returns for size portfolios.\r\n"
        "The bill return is from a vendor, Inc. Each record has, in order, 3 portfolios\r\n\r\n"
        "Missing data are indicated by -99.99 or -999.\r\n\r\n\r\n"
        f"  Average Value Weighted Returns -- Monthly\r\n{rows(monthly)}\r\n\r\n"
        f"  Annual Returns: January-December \r\n{rows(annual)}\r\n"
        f"  Number of Firms in Portfolios\r\n{rows(PERCENT.iloc[:, :3].abs().astype(int))}\r\n"
        "Copyright 2022 A. Scholar and B. Scholar\r\n"
    )


def test_a_library_of_percent_returns_also_in_its_zip(write, tmp_path):
    with zipfile.ZipFile(tmp_path / "size_CSV.zip", "w") as archive:
        archive.writestr("size.CSV", french())
    for path in (write(french()), tmp_path / "size_CSV.zip"):
        data = read(path, kind="returns")
        assert (data.names, data.unit) == (tuple(PERCENT), "percent")
        assert np.array_equal(data.returns, PERCENT)
        assert "3 tables" in data.warnings[0]
    assert read(path, kind="returns", table=2).returns == pytest.approx(3 * PERCENT[:3].to_numpy())
    with pytest.raises(InputError, match="holds 3 tables"):
        read(path, table=4)


@pytest.mark.parametrize("code", [-99.99, -999, -99])
@pytest.mark.parametrize("marks", [",.", ";,"])
def test_a_code_in_percent_is_a_gap(write, code, marks):
    frame = PERCENT.copy()
    frame.iloc[[0, 7], 1] = code
    path = write(french(frame).translate(str.maketrans(",.", marks)))
    with pytest.raises(InputError, match="row 9, column 'Med 40': the value is missing"):
        read(path, kind="returns")
    data = read(path, kind="returns", drop_missing=True)
    assert np.array_equal(data.returns, np.delete(PERCENT, [0, 7], axis=0))
    assert "left out 2 rows" in data.description
    assert len(read(path, kind="returns", drop=["Med 40"]).returns) == 36


@pytest.mark.parametrize(("cell", "value", "doubt"), [("-66.00", -66, True), ("-98.70", -98.7, False)])
def test_a_crash_in_percent_is_kept(write, cell, value, doubt):
    data = read(write(PERCENT.to_csv() + f"202301,{cell},1,2,0.02\n"), kind="returns", drop_missing=True)
    assert data.returns[-1, 0] == value
    assert any("missing value" in warning for warning in data.warnings) == doubt


def test_a_loss_with_its_percent_sign_is_no_code(write):
    assert read(write("a,b\n-99%,1%\n2%,-99.99%\n"), kind="returns").returns.tolist() == [
        [-0.99, 0.01],
        [0.02, -0.9999],
    ]


def test_one_slip_does_not_turn_volatile_fractions_into_percent(write):
    frame = pd.DataFrame(np.random.default_rng(1).normal(0, 0.15, (60, 3)), columns=list("ABC"))
    frame.iloc[30, 2] = -3.5
    with pytest.raises(InputError, match=r"row 32, column 'C'.*more than everything"):
        read(write(frame.to_csv(index=False)), kind="returns")


def crsp():
    """Three shares over 36 months, with the market's return in every row. One changes its ticker."""
    returns = (PERCENT.iloc[:, :3] / 100).round(4)
    shares = (
        pd.DataFrame({"PERMNO": 10001 + n, "date": MONTHS + "28", "SICCD": 3571 + n, "TICKER": ticker}).assign(
            PRC=-20.5 - np.arange(36), RET=returns.iloc[:, n].to_numpy(object), vwretd=returns.mean(axis=1).to_numpy()
        )
        for n, ticker in enumerate(["AAA", "BBB", ["OLD"] * 20 + ["NEW"] * 16])
    )
    return pd.concat(shares, ignore_index=True), returns


@pytest.mark.parametrize("code", [-99.0, -88.0, -77.0, -66.0, "B", "C", ""])
def test_a_database_export_with_its_codes(write, code):
    frame, returns = crsp()
    frame.loc[36, "RET"] = code
    path = write(frame.to_csv(index=False))
    with pytest.raises(InputError, match="row 38, asset '10002': the value is missing"):
        read(path)
    data = read(path, drop_missing=True, benchmark="vwretd")
    assert (data.names, data.unit) == (("10001", "10002", "10003"), "fractions")
    assert guessed(data) == ["SICCD"]
    assert np.array_equal(data.returns, returns[1:])
    assert np.array_equal(data.benchmark, returns.mean(axis=1)[1:])


def test_an_asset_that_starts_late_and_tickers_that_match_identifiers(write):
    frame, returns = crsp()
    path = write(frame[5:].replace("OLD", "NEW").to_csv(index=False))
    with pytest.raises(InputError, match="asset 'AAA' on the date of row 33: the value is missing"):
        read(path)
    assert np.array_equal(read(path, drop_missing=True).returns, returns[5:])
    assert np.array_equal(read(path, drop=["AAA", "PRC"]).returns, returns.iloc[:, 1:])
    assert read(path, drop_missing=True, benchmark="new").names == ("AAA", "BBB")


LONG = PRICES.melt(var_name="symbol", value_name="value", ignore_index=False).reset_index()


@pytest.mark.parametrize("suffix", ["csv", "xlsx", "parquet"])
def test_long_format_with_several_fields(tmp_path, suffix):
    frame = LONG.assign(close=LONG.value + 1, volume=np.arange(36) * 7, sector=LONG.symbol.str.len()).rename(
        columns={"value": "adjusted"}
    )
    path = tmp_path / f"long.{suffix}"
    {"csv": frame.to_csv, "xlsx": frame.to_excel, "parquet": frame.to_parquet}[suffix](path)
    assert_prices(read(path, drop=["sector"]))
    assert guessed(read(path)) == ["sector"]


@settings(max_examples=15)
@given(st.permutations(range(len(LONG))), st.permutations(LONG.columns.tolist()))
def test_long_format_in_any_order(tmp_path_factory, rows, columns):
    path = tmp_path_factory.getbasetemp() / "long.csv"
    LONG.loc[rows, columns].to_csv(path, index=False)
    data = read(path)
    assert_prices(data, PRICES[list(data.names)])
    assert len(data.names) == 3


@pytest.mark.parametrize(
    ("frame", "message"),
    [
        (pd.concat([LONG, LONG[:1]]), "'AAA' has the date '2023-12-25' again in row 38"),
        (LONG.assign(other=LONG.value * 2), "'value', 'other'.*--drop"),
        (LONG.assign(value=LONG.value.where(LONG.index != 14, 0)), "row 16, asset 'LOW': '0.0' is not a price"),
        (pd.concat([PRICES, PRICES]).reset_index(), "repeated"),
    ],
)
def test_a_faulty_long_table(write, frame, message):
    with pytest.raises(InputError, match=message):
        read(write(frame.to_csv(index=False)))


@pytest.mark.parametrize("name", ["{t}.{f}", "{t} {f}", "{f}_{t}", "{t} ({f})", "{f}.{t}", "{t}:{f}"])
@pytest.mark.parametrize("best", ["Adj Close", "adj_close", "Adjusted", "close", "PX_LAST"])
def test_fields_by_prefix_or_suffix(write, name, best):
    if name.startswith("{f}") and best == "PX_LAST":
        best = "last"
    fields = {"Open": PRICES + 1, best: PRICES, "Volume": PRICES * 1e4} | (
        {"Close": PRICES + 2} if "dj" in best else {}
    )
    frame = pd.DataFrame({name.format(t=t, f=f): values[t] for t in PRICES for f, values in fields.items()})
    path = write(frame.to_csv())
    assert_prices(read(path))
    assert read(path, benchmark="low", drop=[name.format(t="AAA", f="Open")]).names == ("AAA", "BRK.B")


@pytest.mark.parametrize(
    "names",
    [
        ["Low", "Mid", "High"],
        ["Low Price", "Low Vol", "High Vol"],
        ["A.Close", "B.Close", "C.Close"],
        ["LOW", "OPEN", "T"],
    ],
)
def test_names_that_only_resemble_fields_are_assets(write, names):
    assert_prices(read(write(PRICES.set_axis(names, axis=1).to_csv())), PRICES.set_axis(names, axis=1))


@pytest.mark.parametrize(
    "names", [["AAA.Open", "AAA.Close", "AAA.Volume"], ["1. open", "4. close", "5. volume"], ["Price", "Open", "Vol."]]
)
def test_quotes_of_one_asset(write, names):
    with pytest.raises(InputError, match="one asset"):
        read(write(PRICES.set_axis(names, axis=1).to_csv()))


@pytest.mark.parametrize(
    "times",
    [
        {"": 1991 + np.arange(12) / 12},
        {"t": np.arange(12) / 4},
        {"Year": [2023] * 5 + [2024] * 7, "Month": [*range(8, 13), *range(1, 8)]},
        {"Date": ["2024-01-02"] * 6 + ["2024-01-03"] * 6, "Time": [f"{hour}:30" for hour in range(9, 15)] * 2},
        {"Date": DAYS, "year": DAYS.year, "month": DAYS.month, "ISIN": "XX0000000001", "id": np.arange(70, 82)},
        {"id": np.arange(70, 82), "caldt": DAYS.strftime("%Y%m%d")},
    ],
    ids=",".join,
)
@pytest.mark.parametrize("step", [1, -1])
def test_times_and_identifiers_are_no_assets(write, times, step):
    frame = pd.concat([pd.DataFrame(times), PRICES.reset_index(drop=True)], axis=1)
    data = read(write(frame[::step].to_csv(index=False)))
    assert sorted(guessed(data)) == sorted(
        {"x1", "t", "year", "ISIN", "id", "caldt"} & {name or "x1" for name in times}
    )
    assert_prices(replace(data, warnings=()))


def test_a_time_with_a_decimal_comma_or_a_gap_is_no_asset(cases, write):
    years, months = (cases / "time_as_asset.csv").read_text(), PERCENT.to_csv().replace("202003", "")
    assert read(write(years.translate(str.maketrans(",.", ";,")))).names == ("AAA", "BBB")
    with pytest.raises(InputError, match="row 4, column 'x1': the value is missing"):
        read(write(months), kind="returns")
    assert np.array_equal(read(write(months), kind="returns", drop_missing=True).returns, PERCENT.drop("202003"))


def test_a_ticker_in_another_letter_case_is_the_same_asset(write):
    assert_prices(read(write(LONG.to_csv(index=False).replace("AAA", "aaa", 1))))


def test_an_account_that_grows_steadily_is_an_asset(write):
    prices = PRICES.assign(Cash=(1900 * 1.0001 ** np.arange(12)).round(4))[["Cash", *PRICES]]
    assert_prices(read(write(prices.to_csv())), prices)


def test_a_return_spans_a_row_of_prices_that_is_left_out(write):
    holiday = PRICES.astype(object)
    holiday.iloc[4] = "."
    assert_prices(read(write(holiday.to_csv()), drop_missing=True), PRICES.drop(DAYS[4]))


def test_settings_above_a_table_and_empty_rows_within_it_make_no_second_table(write):
    wide = PRICES.assign(D=PRICES.AAA + 1, E=PRICES.AAA + 2, F=PRICES.AAA + 3)
    rows = wide.to_csv().splitlines(keepends=True)
    assert_prices(read(write("".join(["Rows,12\nVersion,2\n\n", *rows[:6], "\n", *rows[6:]]))), wide)
    assert_prices(read(write("\n".join(rows))), wide)


def test_returns_in_arrays(cases, tmp_path):
    matrix = loadmat(cases / "mat_returns.mat")["R"]
    assert np.array_equal(read(cases / "mat_returns.mat", kind="returns").returns, matrix)
    assert np.array_equal(read(cases / "mat_returns.mat", benchmark="x2").benchmark, matrix[:, 1])
    savemat(tmp_path / "a.mat", {"R": matrix.T, "index": matrix.mean(axis=1), "C": np.cov(matrix.T)})
    with pytest.raises(InputError, match=r"'R', 'C'.*--drop"):
        read(tmp_path / "a.mat")
    assert np.array_equal(read(tmp_path / "a.mat", drop=["C"], benchmark="index").returns, matrix)
    assert "transpose" in read(tmp_path / "a.mat", drop=["C"], kind="returns").warnings[0]
    np.savez(tmp_path / "a.npz", P=PRICES[::-1], dates=DAYS.to_numpy("M8[D]")[::-1], names=list(PRICES))
    assert_prices(read(tmp_path / "a.npz"))
