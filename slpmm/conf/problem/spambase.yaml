# Neyman-Pearson classification on Spambase, 4,601 x 58
defaults: [neyman_pearson, _self_]
dataset: spambase
level: 0.3
standardize: true
intercept: true
