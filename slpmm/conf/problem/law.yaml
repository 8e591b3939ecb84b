# Logistic regression that is fair to white and other law students, 20,798 x 11
defaults: [fairness, _self_]
dataset: law
level: 0.02
standardize: true
intercept: true
