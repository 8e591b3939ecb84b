"""A user's configs beside the built-in ones."""

import subprocess
import sys
from dataclasses import dataclass
from typing import Optional

import pytest
import yaml

from slpmm import InputError, conf
from slpmm.base import released
from slpmm.runners.planning import configs
from slpmm.runners.planning.configs import Configs
from slpmm.runners.planning.overrides import read_grid
from slpmm.runners.planning.targets import build, target_of


@pytest.fixture
def own(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))

    def write(**files):
        for name, text in files.items():
            path = tmp_path / f"{name.replace('_', '/', 1)}.yaml"
            path.parent.mkdir(exist_ok=True)
            path.write_text(text)
        return Configs(tmp_path)

    return write


@pytest.mark.parametrize("target", released.MOVED)
def test_a_released_target_resolves(target):
    assert callable(target_of("problem", "old", {"_target_": target}))


def test_every_released_name_is_still_built_in():
    assert all(names <= conf.options(group).keys() for group, names in released.NAMES.items())


def test_a_users_config_wins_over_a_later_built_in_one_with_a_notice(own, monkeypatch):
    dax = configs._packaged("problem", "dax")
    monkeypatch.setitem(dax["presets"], "gda", {"scale": 77.0})
    mine = own(algorithm_gda="_target_: slpmm.YNW\nscale: 0.25", problem_child="defaults: [dax, _self_]")
    grid = read_grid(["problem=dax,child", "algorithm=gda"], mine)
    assert [point.algorithm_config for point in grid.combinations()] == [{"_target_": "slpmm.YNW", "scale": 0.25}] * 2
    assert grid.notices == ["Your algorithm/gda.yaml is used in place of the built-in gda."]
    assert next(read_grid(["problem=dax", "algorithm=gda"]).combinations()).algorithm_config["scale"] == 77


def test_presets_that_a_user_wrote_for_their_own_method_apply(own):
    mine = own(algorithm_gda="_target_: slpmm.YNW", problem_child="defaults: [dax, _self_]\npresets: {gda: {scale: 5}}")
    (point,) = read_grid(["problem=child", "algorithm=gda"], mine).combinations()
    assert point.algorithm_config["scale"] == 5


def test_built_ins_that_extend_a_replaced_name_stay_as_they_are(own):
    assert yaml.safe_load((conf.FOLDER / "problem/dax_cvar.yaml").read_text())["defaults"][0] == "cvar"
    mine = own(problem_cvar="_target_: mine.cvar\nlimit: 3", problem_child="defaults: [dax_cvar, _self_]")
    assert mine.option("problem", "cvar") == {"_target_": "mine.cvar", "limit": 3}
    assert mine.option("problem", "child") == mine.option("problem", "dax_cvar")
    assert mine.option("problem", "dax_cvar") == Configs().option("problem", "dax_cvar")


def test_a_slip_in_an_experiment_is_an_error_even_where_its_methods_are_replaced(own):
    mine = own(experiment_mine="overrides: [algorithm=ynw, algorithm.scael=3]")
    with pytest.raises(InputError, match=r"Did you mean 'algorithm\.scale'"):
        read_grid(["experiment=mine", "algorithm=csa"], mine)


def test_a_setting_is_held_to_its_annotation_however_that_is_written(monkeypatch):
    @dataclass
    class Method:
        new: float | None = None
        old: Optional[float] = None  # noqa: UP045
        quoted: "float | None" = None
        steps: int = 1

    monkeypatch.setattr(conf, "Method", Method, raising=False)
    built, _ = build("algorithm", "m", {"_target_": "slpmm.conf.Method", "new": 1, "old": 1, "quoted": 1, "steps": 1e3})
    assert [type(value) for value in vars(built).values()] == [float, float, float, int]
    with pytest.raises(InputError, match="steps must be a whole number"):
        build("algorithm", "m", {"_target_": "slpmm.conf.Method", "steps": 1.5})


def test_a_callers_hydra_is_left_as_it_was(tmp_path):
    (tmp_path / "theirs.yaml").write_text("answer: 42")
    script = f"""
from hydra import compose, initialize_config_dir, version
from hydra.core.utils import JobRuntime
from omegaconf import OmegaConf
import slpmm
with initialize_config_dir({str(tmp_path)!r}, job_name="theirs", version_base="1.2"):
    OmegaConf.register_new_resolver("now", lambda: "their own", replace=True)
    assert slpmm.load_problem("qcqp").n_constraints == 5
    now = OmegaConf.create({{"a": "${{now:}}"}}).a
    print(version.getbase(), JobRuntime().get("name"), now, compose("theirs").answer)
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.stdout == "1.2 theirs their own 42\n", done.stderr
