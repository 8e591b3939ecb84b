# Logistic regression that is fair to the young and the old, on German credit, 1,000 x 61
defaults: [fairness, _self_]
dataset: german
level: 0.02
standardize: true
intercept: true
