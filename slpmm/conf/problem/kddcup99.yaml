# Neyman-Pearson classification on KDD Cup 99, 494,021 x 119
defaults: [neyman_pearson, _self_]
dataset: kddcup99
level: 0.02  # at 0.3 the classes are as good as separable, and the constraint does not bind
standardize: true
intercept: true
