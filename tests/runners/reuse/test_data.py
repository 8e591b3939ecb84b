"""However a plug-in reaches its data, an edit of one entry is seen, and without an edit its runs are reused."""

import h5py
import numpy as np
import pytest

import slpmm

WAYS = {
    "closure": """
        def make():
            table = np.load("table.npy")
            return custom(lambda rng, n: rng.choice(table, n))""",
    "__call__": """
        TABLE = np.load("table.npy")
        class Draw:
            def __call__(self, rng, n): return rng.choice(TABLE, n)
        def make(): return custom(Draw())""",
    "inherited method": """
        TABLE = np.load("table.npy")
        class Base:
            def draw(self, rng, n): return rng.choice(TABLE, n)
        class Child(Base): pass
        def make(): return custom(Child().draw)""",
    "property": """
        TABLE = np.load("table.npy")
        class Source:
            @property
            def table(self): return TABLE
            def draw(self, rng, n): return rng.choice(self.table, n)
        def make(): return custom(Source().draw)""",
    "class method": """
        TABLE = np.load("table.npy")
        class Source:
            @classmethod
            def draw(cls, rng, n): return rng.choice(TABLE, n)
        def make(): return custom(lambda rng, n: Source.draw(rng, n))""",
    "partial": """
        def draw(table, rng, n): return rng.choice(table, n)
        def make(): return custom(functools.wraps(draw)(functools.partial(draw, np.load("table.npy"))))""",
    "subclass": """
        TABLE = np.load("table.npy")
        class Mine(slpmm.CustomProblem):
            def objective_batches(self, rng):
                while True: yield (rng.choice(TABLE, 5),)
        def make(): return Mine(lambda rng, n: np.ones(n), objective, constraints, slpmm.Reals(2), **EXACT)""",
    "cached loader": """
        @functools.cache
        def table(): return np.load("table.npy")
        def make(): return custom(lambda rng, n: rng.choice(table(), n))""",
    "cached property": """
        class Source:
            @functools.cached_property
            def table(self): return np.load("table.npy")
            def draw(self, rng, n): return rng.choice(self.table, n)
        def make(): return custom(Source().draw)""",
    "constant of a package": """
        import own_package
        def make(): return custom(lambda rng, n: rng.choice(own_package.TABLE, n))""",
    "module as an argument": """
        import own_package
        def pick(source, rng, n): return rng.choice(source.TABLE, n)
        def make(): return custom(lambda rng, n: pick(own_package, rng, n))""",
    "import in a function": """
        def draw(rng, n):
            from own_package import TABLE
            return rng.choice(TABLE, n)
        def make(): return custom(draw)""",
    "name looked up": """
        TABLE = np.load("table.npy")
        def make(): return custom(lambda rng, n: rng.choice(globals()["TABLE"], n))""",
    "file opened for each batch": """
        def make(): return custom(lambda rng, n: rng.choice(np.load("table.npy"), n))""",
    "mapped file": """
        TABLE = np.load("table.npy", mmap_mode="r")
        def make(): return custom(lambda rng, n: rng.choice(TABLE, n))""",
    "beside a lock": """
        import threading
        class Source:
            def __init__(self): self.lock, self.me, self.table = threading.Lock(), self, np.load("table.npy")
            def draw(self, rng, n): return rng.choice(self.table, n)
        def make(): return custom(Source().draw)""",
    "data frame": """
        import pandas as pd
        FRAME = pd.DataFrame({"a": np.load("table.npy")})
        def make(): return custom(lambda rng, n: rng.choice(FRAME["a"].to_numpy(), n))""",
    "beside a distribution": """
        from scipy import stats
        TABLE, NOISE = np.load("table.npy"), stats.norm(0, 2)
        def make(): return custom(lambda rng, n: rng.choice(TABLE, n) + NOISE.rvs(n, random_state=rng))""",
    "file opened late by a problem": """
        @functools.cache
        def table(): return np.load("table.npy")
        class Mine(slpmm.CustomProblem):
            def objective_batches(self, rng):
                for k in range(10**6): yield (table()[-3:] if k > 15 else np.ones(3),)
        def make(): return Mine(lambda rng, n: np.ones(n), objective, constraints, slpmm.Reals(2), **EXACT)""",
}

LATE_METHOD = """
    CACHE = {}
    def target():
        if not CACHE:
            CACHE["target"] = %s
        return CACHE["target"]
    @dataclass(frozen=True)
    class Late:
        def steps(self, oracle, x, horizon):
            for k in range(horizon):
                yield slpmm.Step(x + target() if k > 15 else x)
    def make(): return custom(lambda rng, n: np.ones(n))"""


@pytest.mark.slow
@pytest.mark.parametrize("way", WAYS)
def test_an_edit_of_one_entry_of_a_problems_data_is_seen(project, way):
    project.write("own_package/__init__.py", 'TABLE = np.load("table.npy")')
    project.write("own.py", WAYS[way])
    assert project.computed(project.load().make()) == 2
    assert project.computed(project.load().make()) == 0
    project.edit(2.0)
    assert project.computed(project.load().make()) == 2
    assert "2 stored runs are not reused, because the data changed" in project.said
    assert project.computed(project.load().make()) == 0


def test_workers_give_the_keys_and_the_numbers_of_one_process(project):
    project.write("own_package/__init__.py", 'TABLE = np.load("table.npy") * np.arange(50_001) / 1e5')
    project.write(
        "own.py",
        """
        @functools.cache
        def table(): return np.load("table.npy")
        class Source:
            @functools.cached_property
            def table(self): return table()
            def draw(self, rng, n):
                from own_package import TABLE
                return rng.choice(self.table + TABLE, n)
        def make(): return custom(Source().draw)""",
    )
    problem = project.load().make()
    package = project.folder / "own_package"
    package.rename("hidden")  # a worker may not have the user's files
    assert project.computed(problem, jobs=2) == 2
    (project.folder / "hidden").rename(package)
    parallel = project.result.runs.objective.tolist()
    assert project.computed(project.load().make()) == 0
    project.computed(project.load().make(), out=None)
    assert project.result.runs.objective.tolist() == parallel


@pytest.mark.slow
@pytest.mark.parametrize("jobs", [1, 2])
def test_a_file_that_a_method_opens_late_and_once_counts_for_every_seed(project, jobs):
    project.write("own.py", LATE_METHOD % 'np.load("table.npy")[-1]')

    def computed():
        own = project.load()
        return project.computed(own.make(), own.Late(), seeds=4, jobs=jobs)

    assert (computed(), computed()) == (4, 0)
    project.edit(3.0)
    assert computed() == 4
    assert "the data changed (table.npy)" in project.said
    assert project.result.runs.objective.tolist() == [2 * (3 - 1) ** 2] * 4


@pytest.mark.parametrize(
    ("reading", "change"),
    [
        ('len(list(Path("parts").glob("*.txt")))', "parts/new.txt"),
        ('importlib.import_module("own_" + "settings".lower()).TARGET', "own_settings.py"),
    ],
)
def test_so_do_a_folders_names_and_a_module_found_at_run_time(project, reading, change):
    project.write("own.py", LATE_METHOD % reading)
    project.write("own_settings.py", "TARGET = 1", head="")
    (project.folder / "parts").mkdir()

    def computed():
        own = project.load()
        return project.computed(own.make(), own.Late())

    assert (computed(), computed()) == (2, 0)
    project.write(change, "TARGET = 2", head="")
    assert computed() == 2


def test_a_file_that_a_library_opens_from_c_is_seen(project):
    project.write(
        "own.py",
        """
        import h5py
        def draw(rng, n):
            with h5py.File(Path(__file__).parent / "table.h5") as file:
                return rng.choice(file["table"][:], n)
        def make(): return custom(draw)""",
    )
    for last, expected in ((1.0, 2), (None, 0), (2.0, 2)):
        if last:
            with h5py.File("table.h5", "w") as file:
                file["table"] = np.append(np.ones(50_000), last)
        assert project.computed(project.load().make()) == expected


@pytest.mark.parametrize("variable", ["OWN_MEAN", "OWN_STEP"])
def test_data_from_the_environment_shows_in_what_a_plug_in_does(project, monkeypatch, variable):
    project.write(
        "own.py",
        """
        class Method:
            def steps(self, oracle, x, horizon):
                for _ in range(horizon):
                    yield slpmm.Step(x + float(os.getenv("OWN_STEP", 1)))
        def make(): return custom(lambda rng, n: np.full(n, float(os.getenv("OWN_MEAN", 1))))""",
    )
    own = project.load()
    assert [project.computed(own.make(), own.Method()) for _ in range(2)] == [2, 0]
    monkeypatch.setenv(variable, "2")
    assert project.computed(own.make(), own.Method()) == 2
    assert "the data" in project.said


def test_in_one_process_a_cache_that_the_runs_filled_hides_nothing(project):
    project.write("own.py", LATE_METHOD % 'np.load("table.npy")[-1]')
    own = project.load()
    assert [project.computed(own.make(), own.Late()) for _ in range(3)] == [2, 2, 0]
    project.edit(3.0)
    project.computed(own.make(), own.Late())  # the cache still holds the old entry
    own.CACHE.clear()
    assert project.computed(own.make(), own.Late()) == 2
    assert project.result.runs.objective.tolist() == [8, 8]


def test_runs_from_before_and_after_an_edit_are_never_shown_together(project):
    project.write("own.py", LATE_METHOD % 'np.load("table.npy")[-1]')
    for last, seeds in ((1.0, 4), (3.0, 2)):
        project.edit(last)
        own = project.load()
        project.computed(own.make(), own.Late(), seeds=seeds)
    assert slpmm.load("out", all=True).runs.objective.dropna().tolist() == [8, 8]


def test_an_array_in_a_method_and_an_edit_in_place_are_seen(project):
    project.write(
        "own.py",
        """
        @dataclass(frozen=True)
        class Method:
            targets: np.ndarray
            def steps(self, oracle, x, horizon):
                for k in range(horizon):
                    yield slpmm.Step(x + self.targets[k])""",
    )
    method = project.load().Method(np.zeros(5000))
    assert [project.computed("digits", method) for _ in range(2)] == [2, 0]
    method.targets[19] = 1
    assert project.computed("digits", method) == 2


def test_held_out_rows_count(project):
    def problem(last):
        rows = np.array([[1.0, 2], [2, 1], [0, 1], [3, 1]])
        built = slpmm.NeymanPearson(rows, np.arange(4) < 2)
        built.held_out = slpmm.NeymanPearson(rows + last, np.arange(4) < 2, level=1)
        built.held_out.description = f"made at {id(built)}"
        return built

    assert [project.computed(problem(last)) for last in (0, 0, 1e-9)] == [2, 0, 2]
