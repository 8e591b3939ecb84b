"""What users' configs, code and stores may rely on from earlier releases."""

MOVED = {
    "slpmm.problems.neyman_pearson.NeymanPearson": "slpmm.problems.neyman_pearson.model.NeymanPearson",
    "slpmm.problems.neyman_pearson.TwoClasses": "slpmm.problems.neyman_pearson.model.TwoClasses",
    "slpmm.problems.portfolio.SSDPortfolio": "slpmm.problems.ssd.model.SSDPortfolio",
    "slpmm.problems.qcqp.QCQP": "slpmm.problems.qcqp.model.QCQP",
    "slpmm.runners.catalogue.classification": "slpmm.problems.neyman_pearson.build.build",
    "slpmm.runners.catalogue.portfolio": "slpmm.problems.ssd.build.build",
    "slpmm.runners.catalogue.market": "slpmm.problems.ssd.build.market",
}
"""Each `_target_` that was released, and where it is now."""

MOVED_MODULES = {f"slpmm.{name}": f"slpmm.base.{name}" for name in ("arrays", "errors", "validation")}
"""The same for the modules that a user's copy of a built-in method or family imports."""

SETTINGS_SINCE_FORMAT_2 = {
    "slpmm.problems.neyman_pearson.build.build": {"problem.loss": "logistic"},
    "slpmm.problems.fairness.build.build": {"problem.measure": "covariance", "problem.hidden": 0},
    "slpmm.problems.ssd.build.build": {"problem.floor": 0.0},
    "slpmm.problems.ssd.build.market": {"problem.floor": 0.0},
    "slpmm.problems.cvar.build.build": {"problem.floor": 0.0},
    "slpmm.problems.cvar.build.market": {"problem.floor": 0.0},
}
"""For each `_target_`, the settings that older stores lack, with the values that their runs had in effect.

Without them, an old instance and the same one today would be taken for two.
"""

METHOD_SETTINGS_SINCE_FORMAT_2 = {
    "slpmm.algorithms.aprid.APriD": {"dual_scale": 1.0, "decay": 0.0},
    "slpmm.algorithms.conex.ConEx": {"decay": 0.0},
    "slpmm.algorithms.csa.CSA": {"threshold": 1.0},
    "slpmm.algorithms.csoa.CSOA": {"dual_scale": 1.0, "decay": 0.0},
    "slpmm.algorithms.fw_csoa.FWCSOA": {"dual_scale": 1.0, "decay": 0.0},
    "slpmm.algorithms.gda.GDA": {"decay": 0.0},
    "slpmm.algorithms.palem.PALEM": {"dual_scale": 1.0},
    "slpmm.algorithms.pmmsopt.PMMSopt": {"dual_scale": 1.0, "decay": 0.0},
    "slpmm.algorithms.psg.PSG": {"penalty": 1.0},
    "slpmm.algorithms.sfls.SFLS": {"dual_scale": 1.0},
    "slpmm.algorithms.slpmm.SLPMM": {"dual_scale": 1.0, "decay": 0.0},
    "slpmm.algorithms.slpmm_adaptive.AdaptiveSLPMM": {"dual_scale": 1.0},
    "slpmm.algorithms.ynw.YNW": {"dual_scale": 1.0, "decay": 0.0},
}
"""The same for the methods."""

SETTINGS_SINCE_FORMAT_3 = {"slpmm.problems.qcqp.model.QCQP": {"problem.graded": True}}
METHOD_SETTINGS_SINCE_FORMAT_3 = {"slpmm.algorithms.ssl_alm.SSLALM": {"second_batch": False}}

NAMES = {
    "algorithm": {"aprid", "csa", "csoa", "palem", "pmmsopt", "psg", "slpmm", "slpmm_adaptive", "ynw"},
    "problem": {
        *("cina", "dax", "digits", "dowjones", "dowjones_30000", "gisette", "market", "mnist", "neyman_pearson"),
        *("qcqp", "qcqp_active", "sp100", "sp500", "ssd"),
    },
    "experiment": {"demo", "figure1", "figure2", "figure3", "figure4", "figure5", "figure5_as_published", "rates"},
}
"""The names that a user's config could never take. Any other may be in use already, so the user's wins."""

FORMAT_1_MEASURES = {
    "type1_error": {"label": "type I error", "format": "percent"},
    "type2_error": {"label": "type II error", "format": "percent"},
    "dominates": {
        "label": "dominates",
        "format": "yes_no",
        "yes": "It dominates the benchmark.",
        "no": "It does not dominate the benchmark.",
    },
}
"""A store of format 1 holds the names of its measures, and not how to show them."""

FORMAT_1_PORTFOLIO = "dominates"
"""The measure by which such a store's portfolios are known."""
