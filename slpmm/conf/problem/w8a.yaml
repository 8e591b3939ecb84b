# Neyman-Pearson classification on LIBSVM's w8a, 49,749 x 300
defaults: [neyman_pearson, _self_]
dataset: w8a
level: 0.3
