# Neyman-Pearson classification on Breiman's generated ringnorm, 7,400 x 21
defaults: [neyman_pearson, _self_]
dataset: ring
level: 0.3
standardize: true
intercept: true
