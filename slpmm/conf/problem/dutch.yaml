# Logistic regression that is fair to both sexes, on the Dutch census, 60,420 x 49
defaults: [fairness, _self_]
dataset: dutch
level: 0.02
standardize: true
intercept: true
