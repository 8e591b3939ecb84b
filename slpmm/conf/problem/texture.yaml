# Neyman-Pearson classification of eleven textures, 5,500 x 41
defaults: [multiclass, _self_]
dataset: texture
level: 0.3
radius: 1.0
standardize: true
intercept: true
