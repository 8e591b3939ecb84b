# Neyman-Pearson classification of seven kinds of image region, 2,310 x 20
defaults: [multiclass, _self_]
dataset: segmentation
level: 0.3
radius: 1.0
standardize: true
intercept: true
