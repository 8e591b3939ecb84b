# Stochastic SQP, for equalities only (Berahas, Curtis, Robinson and Zhou 2021)
_target_: slpmm.algorithms.sqp.StochasticSQP
scale: 1.0
lipschitz: null  # estimated at the start
constraint_lipschitz: null
decay: 0.0
