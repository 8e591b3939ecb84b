# Stochastic QCQP, generated, with 20 variables and 2,000 constraints, of which a step sees 100
defaults: [qcqp, _self_]
dimension: 20
n_constraints: 2000
multipliers: [1.0, 0.5, 0.5, 0.25, 0.25]
instance_seed: 4
constraint_batch: 100
graded: false
