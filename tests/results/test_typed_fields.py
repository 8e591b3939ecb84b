"""What a thing is comes from a field, and never from how its name is spelt."""

import numpy as np
import pandas as pd

import slpmm
from slpmm.problems.optimum import Optimum

QUICK = {"seeds": 2, "iterations": 5, "engine": "python", "optimum": False, "quiet": True}


def test_only_generated_data_is_labelled_so(tmp_path):
    path = tmp_path / "user_generated_reviews.csv"
    pd.DataFrame({"a": np.linspace(-1, 1, 20) ** 3, "label": [0, 1] * 10}).to_csv(path, index=False)
    problems = {"reviews": slpmm.load_problem("neyman_pearson", file=path, batch=2), "market": "market"}
    result = slpmm.compare(problems, "ynw", **QUICK)
    labelled = {name: "generated data" in result.plot(name).get_suptitle() for name in problems}
    assert labelled == {"reviews": False, "market": True}


def test_only_a_data_file_makes_a_problem_of_its_own(made_up):
    def problems(files):
        instance = {"config": {"problem.profile": "a"}, "files": files, "optimum": Optimum("optimal", "", 1.0)}
        return made_up({"a": [0.1]}, instance=instance, swept=["problem.profile"]).overall.problems

    assert problems([]) == ["toy"]
    assert problems(["problem.profile"]) != ["toy"]
