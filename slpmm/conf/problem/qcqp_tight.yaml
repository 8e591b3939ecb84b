# Stochastic QCQP, generated, with 20 variables and ten constraints, all active
defaults: [qcqp, _self_]
dimension: 20
n_constraints: 10
multipliers: [0.2, 0.2, 0.2, 0.2, 0.2, 0.2, 0.2, 0.2, 0.2, 0.2]
instance_seed: 2
