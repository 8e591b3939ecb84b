# Stochastic QCQP, generated, with 30 variables, two active constraints and one draw in a batch
defaults: [qcqp, _self_]
dimension: 30
multipliers: [1.0, 0.5]
instance_seed: 3
batch: 1
