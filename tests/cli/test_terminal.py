"""What the commands print. `made_up` has the optimum 1, the scales 2 and 0.5, and the tolerance 10%."""

from collections import Counter

from hypothesis import given
from hypothesis import strategies as st

from slpmm.cli.terminal import print_results
from slpmm.plots.text.display import TextTable
from slpmm.plots.text.verdict_views import table_lines


def run(error, epochs=1):
    return {"steps": error, "epochs": epochs, "evaluations": epochs}


def test_a_problem_gets_its_title_its_verdict_table_and_its_sentence(made_up, capsys):
    changed = {"problem.level": 0.3, "problem.file": "/some/where/a.csv"}
    instance = {"changed": changed, "files": ["problem.file"]}
    analysis = made_up({"a": [run(0.05)] * 4, "b": [run(0.6)] * 4}, instance=instance)
    print_results(analysis)
    brief = capsys.readouterr().out
    assert brief.splitlines()[1:7] == [
        "toy (level=0.3, file=a.csv)",
        "method  error    verdict  point  solved  epochs  evaluations  cputime (s)",
        "a        5.0%       best   last  4 of 4     1.0          1.0          1.0",
        "b         60%  12× worse   last  0 of 4     1.0          1.0          1.0",
        "",
        "a has the lowest error, 5.0% at its last point, and is within 10% in 4 of 4 runs.",
    ]
    print_results(analysis, verbose=True)
    verbose = capsys.readouterr().out
    assert set(brief.splitlines()) < set(verbose.splitlines())
    assert ("objective, last" in brief, "objective, last" in verbose) == (False, True)


def test_only_a_suggested_command_is_wider_than_100_columns(made_up, capsys):
    name = "a method whose name " + "goes on and on " * 8 + "to the end"
    changed = {f"problem.setting_{k}": 0.125 for k in range(9)}
    flags = "--out 'a folder with a `long` name" + " that goes on" * 8 + "'"
    methods = {name: [run(0.1, 90)] * 4, "b": [run(0.2), run(0.3), "diverged", "failed"]}
    print_results(made_up(methods, instance={"changed": changed}, command=f"slpmm run iterations=3 {flags}"))
    out, err = capsys.readouterr()
    assert [line for line in out.splitlines() if len(line) > 100] == [f"  slpmm run epochs=90 {flags}"]
    assert " ".join(out.split()).count(name) == 2
    assert err.splitlines() == ["b on toy, seed 2, diverged: made up", "b on toy, seed 3, failed: made up"]


def test_what_does_not_fit_in_a_row_goes_above_or_below_it():
    rows = [["a", "1%", "scale=1, dual_scale=10"], ["a name of some length", "20%", "scale=3"]]
    assert table_lines(TextTable(["method", "error", "tuned to"], rows), 26) == [
        "method  error",
        "a          1%",
        "  tuned to: scale=1,",
        "  dual_scale=10",
        "a name of some length",
        "          20%",
        "  tuned to: scale=3",
    ]


CELLS = st.text("0123456789", min_size=1, max_size=130)


@given(st.lists(st.lists(CELLS, min_size=4, max_size=4), min_size=1, max_size=4), st.integers(20, 100))
def test_a_table_fits_any_width_and_loses_nothing(rows, width):
    lines = table_lines(TextTable(["method", "error", "verdict", "tuned to"], rows), width)
    assert max(map(len, lines)) <= width
    assert Counter(filter(str.isdigit, "".join(lines))) == Counter("".join(cell for row in rows for cell in row))
