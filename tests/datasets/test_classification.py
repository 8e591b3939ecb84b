import bz2
import gzip
import pickle
import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from slpmm.base.errors import InputError
from slpmm.datasets import labelled
from slpmm.datasets.options import OF_LABELLED, Options

CLEAN = "größe,rate,label\n1200.5,0.011,1\n7,-0.5,0\n990.25,0.125,0\n2100,0.75,1\n"
FEATURES = [[1200.5, 0.011], [7, -0.5], [990.25, 0.125], [2100, 0.75]]
POSITIVE = [True, False, False, True]
BODY = CLEAN.split("\n", 1)[1]


def read_labelled(path, **reading):
    return labelled.read_labelled(path, Options.given(reading, OF_LABELLED))


def with_first_column(*cells):
    return "".join(f"{cell},{line}\n" for cell, line in zip(cells, CLEAN.splitlines(), strict=True))


SAVED_FORMS = {
    "clean": CLEAN,
    **{encoding: CLEAN.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")},
    "gzip": gzip.compress(CLEAN.encode(), mtime=0),
    "bzip2": bz2.compress(CLEAN.encode()),
    "windows": CLEAN.replace("\n", "\r\n"),
    "old mac": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": CLEAN.replace(",", "   "),
    "savetxt": "# " + CLEAN.replace(",", " "),
    "padded": CLEAN.replace(",", " , "),
    "quoted": re.sub(r"[^,\n]+", r'"\g<0>"', CLEAN),
    "decimal comma": CLEAN.replace(",", ";").replace(".", ","),
    "thousands points": CLEAN.replace(",", ";").replace(".", ",").replace("1200", "1.200").replace("2100", "2.100"),
    "thousands commas": CLEAN.replace("1200.5", '"1,200.5"').replace("2100", '"2,100"'),
    "currency": CLEAN.replace("1200.5", "$1200.5").replace("-0.5", "(0.5)"),
    "typographic minus": CLEAN.replace("-", "−"),
    "percent": "größe,rate,label\n1200.5,1.1%,1\n7,-50 %,0\n990.25,1.25e1%,0\n2100,75%,1\n",
    "title": "Survey of 2024, wave 3\nExported,2024-05-01\n\n" + CLEAN,
    "groups": "inputs,,output\n" + CLEAN,
    "units": "größe,rate,label\n(cm),(1/s),\n" + BODY,
    "no units": "größe,rate,label\n-,-,\n" + BODY,
    "separator line": "sep=;\n" + CLEAN.replace(",", ";"),
    "empty rows": CLEAN.replace("\n7", "\n\n , ,\n7") + ",,\n",
    "trailing commas": CLEAN.replace("\n", ",\n"),
    "footnote": CLEAN + "Source: our survey\n",
    "totals": CLEAN + "Total,0.386,2\n",
    "fence": f"```csv\n{CLEAN}```\n",
    "pandas index": with_first_column("", 3, 0, 9, 1),
    "row numbers": with_first_column("No.", 1, 2, 3, 4),
    "R row names": "größe,rate,label\n" + with_first_column("", 1, 2, 3, 4).split("\n", 1)[1],
    "identifiers": with_first_column("Patient ID", "a7", "b2", "c9", "d1"),
    "dates": with_first_column("seen", "1/2/2024", "1/2/2024", "3/2/2024", "4/2/2024"),
    "capitals": CLEAN.replace("label", "LABEL"),
}


@pytest.mark.parametrize("form", SAVED_FORMS)
def test_a_file_as_people_save_it_equals_a_clean_one(write, form):
    data = read_labelled(write(SAVED_FORMS[form], "mes données (1).csv"))
    assert (data.features.tolist(), data.positive.tolist(), data.names) == (FEATURES, POSITIVE, ("größe", "rate"))
    assert data.features.flags.c_contiguous
    assert len(data.description.splitlines()) <= 2
    guessed = ("cp1252", "pandas index", "row numbers", "R row names", "identifiers", "dates")
    assert len(data.warnings) == (form in guessed)


def test_the_description_accounts_for_what_is_left_out(write):
    data = read_labelled(write("Survey\n" + with_first_column("id", 5, 6, 8, 9)), drop=["RATE"])
    assert data.description == (
        "data.csv: 4 rows, 1 feature; in column 'label', '1' is positive (2 rows), '0' negative (2 rows).\n"
        "Names from row 2; skipped row 1 (not data); dropped 'rate' (--drop)."
    )
    (warning,) = data.warnings
    assert "'id' seems to hold row numbers or identifiers, and is left out" in warning


@pytest.mark.parametrize(
    ("first", "second", "positive"),
    [
        ("+1", "-1", None),
        ("10", "9", None),
        ("Yes", "no", None),
        ("TRUE", "False", None),
        ("y", "n", None),
        ("spam", "ham", "SPAM"),
        ("0.0", "1.0", "0"),
        ("+", "-", "+"),
        ("none", "some", "none"),
    ],
)
def test_any_two_labels(write, first, second, positive):
    path = write(f"a,kind\n0.5,{second}\n1.5,{first}\n2.5,{second}\n")
    assert read_labelled(path, label="Kind", positive=positive).positive.tolist() == [False, True, False]


def test_one_class_against_the_rest(write):
    data = read_labelled(write("a,class\n5,cat\n6,dog\n8,Cat\n9,owl\n"), positive="cat")
    assert data.positive.tolist() == [True, False, True, False]
    assert "'dog', 'owl' negative" in data.description


def test_no_header(write):
    data = read_labelled(write(BODY), label="3")
    assert (data.features.tolist(), data.names) == (FEATURES, ("x1", "x2"))


def test_an_unnamed_label_is_taken_only_from_the_last_column_and_with_a_warning(write):
    assert "labels are taken from 'x3'" in read_labelled(write(BODY + "5,6,1\n")).warnings[0]
    with pytest.raises(InputError, match=r"--label COLUMN. It could be 'sex'"):
        read_labelled(write("sex,age,grade\n0,31,1\n1,45,2\n0,52,3\n1,38,1\n1,60,2\n"))


@pytest.mark.parametrize(
    ("content", "flag", "options", "features"),
    [
        ("a;label\n1,234;0\n5,678;1\n", "--decimal", {"decimal": ","}, [[1.234], [5.678]]),
        ("a;label\n1.234;0\n5.678;1\n", "--decimal", {"decimal": ","}, [[1234], [5678]]),
        ('a,label\n"1,234",0\n"5,678",1\n', "--decimal", {"decimal": "."}, [[1234], [5678]]),
        ("0,1\n5.5,0\n6.5,1\n", "--header", {"header": True, "label": "1"}, [[5.5], [6.5]]),
        ("0,1\n5.5,0\n6.5,1\n", "--no-header", {"header": False, "label": "x2"}, [[0], [5.5], [6.5]]),
        ("400,kind\n5,y\n7,n\n4,n\n", "--header", {"header": True, "label": "kind"}, [[5], [7], [4]]),
        ("a:label\n5.5:0\n6.5:1\n", "--delimiter", {"delimiter": ":"}, [[5.5], [6.5]]),
        ("a,city,label\n5,Rome,0\n7,Oslo,1\n", "--drop 'city'", {"drop": ["city"]}, [[5], [7]]),
        ("a,label\n5,ham\n7,spam\n", "--positive", {"positive": "spam"}, [[5], [7]]),
    ],
)
def test_a_doubt_names_the_flag_that_settles_it(write, content, flag, options, features):
    with pytest.raises(InputError, match=flag):
        read_labelled(write(content))
    assert read_labelled(write(content), **options).features.tolist() == features


def test_a_code_page_is_a_guess_until_it_is_named(write):
    path = write(CLEAN.replace("größe", "łódź").encode("cp1250"))
    assert "--encoding" in read_labelled(path).warnings[0]
    data = read_labelled(path, encoding="cp1250")
    assert (data.names[0], data.warnings) == ("łódź", ())


@pytest.mark.parametrize(
    "cell", ["", "NaN", "n/a", "inf", "1e999", "abc", "1_0", "0x1f", "10²", '"1,5"', "5%", "1.2.3"]
)
@pytest.mark.parametrize(("row", "old"), [(2, "0.011"), (3, "-0.5"), (5, "0.75")])
def test_a_bad_cell_is_located(write, cell, row, old):
    with pytest.raises(InputError, match=rf"data\.csv, row {row}, column 'rate'"):
        read_labelled(write(CLEAN.replace(old, cell)))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN[:-5], "row 5, column 'label'.*truncated"),
        (CLEAN.replace("-0.5", "-0,5"), "row 3, column 4: the row has 4 cells"),
        (CLEAN.replace("\n7", '\n"7'), "row 3: a quotation mark"),
        (CLEAN.replace("-0.5,0", "-0.5,"), "row 3, column 'label': the label is missing"),
        (CLEAN.replace("-0.5,0", "-0.5,o"), "row 3, column 'label': 'o' is not a number"),
        (CLEAN.replace(",0\n", ",1\n"), "one class only"),
        (CLEAN.replace("-0.5,0", "-0.5,2"), "3 classes"),
        (CLEAN.replace("rate", "größe"), "columns 1 and 2 are both named"),
        (CLEAN + CLEAN, "row 6, column 'label'"),
        (CLEAN.replace("1200.5,0.011", "abc,def"), "row 2, column 'größe'"),
        ("a,label\nabc,yes\n2.5,no\n3.5,yes\n4.5,no\n", "row 2, column 'a'"),
        ("a,b,label\n,,yes\n2.5,1,no\n3.5,2,yes\n", "row 2, column 'a'"),
        ("Date,A,B\n2024-01-02,10,20\n2024-01-03,11,21\n2024-01-04,12,23\n", "--prices or --returns"),
        ("größe,rate,label\n", "no rows"),
        ("label\n0\n1\n", "no column of features"),
        ("", "empty"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-12], "truncated"),
        (pickle.dumps([1, 2]), "pickle"),
        (bytes(range(256)), "not text"),
    ],
)
def test_a_faulty_file_is_refused(write, content, message):
    with pytest.raises(InputError, match=message):
        read_labelled(write(content))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"label": "lable"}, "Did you mean 'label'"),
        ({"positive": "2"}, "no row has --positive '2'"),
        ({"drop": ["z"]}, "no column 'z' for --drop"),
        ({"encoding": "klingon"}, "--encoding"),
        ({"encoding": "ascii"}, "row 1.*--encoding"),
        ({"delimiter": "::"}, "--delimiter"),
        ({"sheet": "1"}, "--sheet does not apply"),
    ],
)
def test_a_wrong_option_is_refused(write, options, message):
    with pytest.raises(InputError, match=message):
        read_labelled(write(CLEAN), **options)


def test_a_path_that_is_no_file(tmp_path):
    for path, message in ((tmp_path, "is a folder"), (tmp_path / "absent.csv", "does not exist")):
        with pytest.raises(InputError, match=message):
            read_labelled(path)


def test_a_cut_inside_the_last_cell_draws_a_warning(write):
    assert "truncated" in read_labelled(write("label,a\n0,1.25\n1,2.75\n1,3.25\n0,4.")).warnings[0]


@given(
    arrays(np.float64, (4, 2), elements=st.floats(allow_nan=False, allow_infinity=False)),
    st.sampled_from([(",", "."), ("\t", "."), (";", ",")]),
)
def test_every_number_survives_to_the_last_bit(tmp_path_factory, values, marks):
    delimiter, decimal = marks
    rows = [[str(index % 2), *map(repr, row)] for index, row in enumerate(values.tolist())]
    path = tmp_path_factory.getbasetemp() / "exact.csv"
    path.write_text("".join(delimiter.join(row) + "\n" for row in [["y", "a", "b"], *rows]).replace(".", decimal))
    assert read_labelled(path, decimal=decimal).features.tobytes() == values.tobytes()


@given(st.lists(st.sampled_from([*'01,;\t\n\n".-% ', "a", "label", "1.5", "2024-01-02", "é", "1:2"]), max_size=40))
def test_any_text_gives_valid_data_or_a_message(tmp_path_factory, pieces):
    path = tmp_path_factory.getbasetemp() / "any.csv"
    path.write_bytes(("a,b,label\n1.5,2,0\n" + "".join(pieces)).encode())
    try:
        data = read_labelled(path)
    except InputError:
        return
    assert data.features.shape == (len(data.positive), len(data.names))
    assert 0 < data.positive.sum() < len(data.positive)
