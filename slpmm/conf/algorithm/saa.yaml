# Sample-average approximation: SciPy's SLSQP on one drawn sample, each evaluation charged
_target_: slpmm.algorithms.saa.SAA
share: 0.05
margin: 1.0
