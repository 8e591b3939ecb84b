# SciPy's SLSQP on exact values, within the same budget
_target_: slpmm.algorithms.slsqp.SLSQP
