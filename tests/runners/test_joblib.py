"""`joblib.parallel_config` decides where `compare` runs."""

import os
import threading

import joblib
import numpy as np
import pytest

import slpmm


class Whereabouts(slpmm.CustomProblem):
    def assess(self, x):
        main = threading.current_thread() is threading.main_thread()
        return {"process": os.getpid(), "main": main, "greeted": "GREETED" in os.environ}


def compared(**options):
    problem = Whereabouts(
        lambda rng, n: rng.random(n),
        lambda x, batch: (batch.mean() * x @ x, 2 * batch.mean() * x),
        lambda x, batch: (1 - x.sum(), -np.ones(2)),
        slpmm.Reals(2),
        validation_size=10,
    )
    return slpmm.compare(problem, "ynw", seeds=4, iterations=20, engine="python", optimum=False, **options).runs


def greet(name):
    os.environ[name] = "1"


def test_by_default_and_with_one_job_runs_stay_in_this_thread():
    with joblib.parallel_config(n_jobs=2):
        one = compared(jobs=1)
    for runs in (one, compared()):
        assert (set(runs.process), runs.main.all()) == ({os.getpid()}, True)


@pytest.mark.slow
def test_the_number_of_jobs_and_an_initializer_are_honoured():
    with joblib.parallel_config("loky", n_jobs=2, initializer=greet, initargs=("GREETED",)):
        runs = compared()
    assert os.getpid() not in set(runs.process)
    assert runs.greeted.all()
    assert runs.objective.tolist() == compared().objective.tolist()


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
@pytest.mark.parametrize("backend", ["threading", "multiprocessing"])
def test_so_is_the_back_end(backend):
    with joblib.parallel_config(backend, n_jobs=2):
        runs = compared()
    assert (set(runs.process) == {os.getpid()}, runs.main.any()) == (backend == "threading", backend != "threading")
    assert runs.objective.tolist() == compared().objective.tolist()
