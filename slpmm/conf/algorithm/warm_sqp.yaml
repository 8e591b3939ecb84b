# A stochastic start, whitened variables, then SLSQP on exact values: our own, without guarantees
_target_: slpmm.algorithms.warm_sqp.WarmSQP
