# Neyman-Pearson classification of seven states of a space shuttle, 58,000 x 10
defaults: [multiclass, _self_]
dataset: shuttle
level: 0.3
radius: 1.0
standardize: true
intercept: true
