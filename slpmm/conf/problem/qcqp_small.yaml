# Stochastic QCQP, generated, with 10 variables and one constraint, which is active
defaults: [qcqp, _self_]
dimension: 10
n_constraints: 1
multipliers: [1.0]
instance_seed: 1
