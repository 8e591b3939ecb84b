# Neyman-Pearson classification of three outcomes of Connect Four, 67,557 x 43
defaults: [multiclass, _self_]
dataset: connect_4
level: 0.6
radius: 1.0
standardize: true
intercept: true
