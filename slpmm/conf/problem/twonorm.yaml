# Neyman-Pearson classification on Breiman's generated twonorm, 7,400 x 21
defaults: [neyman_pearson, _self_]
dataset: twonorm
level: 0.3
standardize: true
intercept: true
