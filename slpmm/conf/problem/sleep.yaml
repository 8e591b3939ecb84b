# Neyman-Pearson classification of five stages of sleep, 105,908 x 14
defaults: [multiclass, _self_]
dataset: sleep
level: 0.6
radius: 1.0
standardize: true
intercept: true
