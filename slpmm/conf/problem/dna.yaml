# Neyman-Pearson classification of three kinds of DNA splice junction, 3,186 x 181
defaults: [multiclass, _self_]
dataset: dna
level: 0.3
radius: 1.0
standardize: true
intercept: true
