# Neyman-Pearson classification of ten digits written with a pen, 10,992 x 17
defaults: [multiclass, _self_]
dataset: pendigits
level: 0.3
radius: 1.0
standardize: true
intercept: true
