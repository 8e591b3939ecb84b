"""BLAS keeps to one thread during a run, whichever of Python's threads does the run."""

from concurrent.futures import ThreadPoolExecutor

import joblib
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import slpmm
from slpmm.recording.machine import one_thread


def blas_threads():
    return {library["num_threads"] for library in threadpool_info() if library["user_api"] == "blas"}


@pytest.fixture(autouse=True)
def two_threads():
    with threadpool_limits(2):
        if blas_threads() != {2}:
            pytest.skip("this BLAS cannot be given two threads")
        yield


def test_the_limit_holds_in_a_second_thread_and_outlasts_the_first():
    first, second = one_thread(), one_thread()
    with ThreadPoolExecutor(1) as one, ThreadPoolExecutor(1) as other:
        one.submit(first.__enter__).result()
        assert one.submit(blas_threads).result() == {1}
        other.submit(second.__enter__).result()
        one.submit(first.__exit__, None, None, None).result()
        assert other.submit(blas_threads).result() == {1}
        other.submit(second.__exit__, None, None, None).result()
    assert blas_threads() == {2}


def test_the_threading_back_end_gives_the_same_bits():
    def objectives():
        runs = slpmm.compare("digits", "slpmm", seeds=3, iterations=2000, optimum=False, engine="python").runs
        return runs[["objective", "objective_avg"]].to_numpy().tolist()

    alone = objectives()
    with joblib.parallel_config(backend="threading", n_jobs=2):
        assert objectives() == alone
