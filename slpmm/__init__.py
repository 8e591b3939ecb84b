"""Benchmarks of methods for stochastic optimization with expectation constraints.

The names below are the public interface. Each is imported on first use, so `import slpmm` costs nothing.
"""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from slpmm.algorithms.algorithm import Algorithm as Algorithm
    from slpmm.algorithms.algorithm import Range as Range
    from slpmm.algorithms.algorithm import Step as Step
    from slpmm.algorithms.aprid import APriD as APriD
    from slpmm.algorithms.conex import ConEx as ConEx
    from slpmm.algorithms.csa import CSA as CSA
    from slpmm.algorithms.csoa import CSOA as CSOA
    from slpmm.algorithms.fw_csoa import FWCSOA as FWCSOA
    from slpmm.algorithms.gda import GDA as GDA
    from slpmm.algorithms.mlalm import MLALM as MLALM
    from slpmm.algorithms.palem import PALEM as PALEM
    from slpmm.algorithms.pbm import PBM as PBM
    from slpmm.algorithms.pmmsopt import PMMSopt as PMMSopt
    from slpmm.algorithms.pooled_sqp import PooledSQP as PooledSQP
    from slpmm.algorithms.psg import PSG as PSG
    from slpmm.algorithms.saa import SAA as SAA
    from slpmm.algorithms.sfls import SFLS as SFLS
    from slpmm.algorithms.slpmm import SLPMM as SLPMM
    from slpmm.algorithms.slpmm_adaptive import AdaptiveSLPMM as AdaptiveSLPMM
    from slpmm.algorithms.slsqp import SLSQP as SLSQP
    from slpmm.algorithms.sqp import StochasticSQP as StochasticSQP
    from slpmm.algorithms.ssl_alm import SSLALM as SSLALM
    from slpmm.algorithms.switching import Switching as Switching
    from slpmm.algorithms.unconstrained import Unconstrained as Unconstrained
    from slpmm.algorithms.warm_sqp import WarmSQP as WarmSQP
    from slpmm.algorithms.ynw import YNW as YNW
    from slpmm.api import compare as compare
    from slpmm.api import leaderboard as leaderboard
    from slpmm.api import load as load
    from slpmm.api import load_problem as load_problem
    from slpmm.api import solve as solve
    from slpmm.api import tune as tune
    from slpmm.api.comparison import Comparison as Comparison
    from slpmm.api.solution import Solution as Solution
    from slpmm.base.arrays import Vector as Vector
    from slpmm.base.errors import InputError as InputError
    from slpmm.checks.algorithms import check_algorithm as check_algorithm
    from slpmm.checks.faults import ConformanceError as ConformanceError
    from slpmm.checks.problems import check_problem as check_problem
    from slpmm.problems.custom import CustomProblem as CustomProblem
    from slpmm.problems.cvar.model import CVaRPortfolio as CVaRPortfolio
    from slpmm.problems.equality.model import EqualityClassifier as EqualityClassifier
    from slpmm.problems.fairness.model import FairClassifier as FairClassifier
    from slpmm.problems.multiclass.model import MulticlassNeymanPearson as MulticlassNeymanPearson
    from slpmm.problems.neyman_pearson.model import NeymanPearson as NeymanPearson
    from slpmm.problems.oracle import Oracle as Oracle
    from slpmm.problems.problem import Problem as Problem
    from slpmm.problems.qcqp.model import QCQP as QCQP
    from slpmm.problems.sets.shapes import Ball as Ball
    from slpmm.problems.sets.shapes import Box as Box
    from slpmm.problems.sets.shapes import CappedSimplex as CappedSimplex
    from slpmm.problems.sets.shapes import FeasibleSet as FeasibleSet
    from slpmm.problems.sets.shapes import Product as Product
    from slpmm.problems.sets.shapes import Reals as Reals
    from slpmm.problems.ssd.model import SSDPortfolio as SSDPortfolio
else:
    import ast
    from importlib import import_module
    from importlib.util import find_spec

    import_module("slpmm.base.startup").begin()

    # Type checkers read the imports above, and so does this, so that each name is listed once.
    _HOMES = {
        alias.name: node.module
        for node in ast.walk(ast.parse(__spec__.loader.get_source(__name__)))
        if isinstance(node, ast.ImportFrom) and node.module.startswith("slpmm.")
        for alias in node.names
    }
    __all__ = sorted(_HOMES)

    def __getattr__(name: str) -> object:
        if name == "torch" and find_spec("torch"):  # it is not among the names, since it needs an extra
            return import_module("slpmm.torch")
        if name not in _HOMES:
            raise AttributeError(f"module 'slpmm' has no attribute {name!r}")
        return getattr(import_module(_HOMES[name]), name)

    def __dir__() -> list[str]:
        return list(__all__)
