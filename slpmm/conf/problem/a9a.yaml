# Neyman-Pearson classification on LIBSVM's a9a, 32,561 x 123
defaults: [neyman_pearson, _self_]
dataset: a9a
level: 0.3
