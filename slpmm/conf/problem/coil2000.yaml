# Neyman-Pearson classification on the CoIL 2000 insurance data, 9,822 x 86
defaults: [neyman_pearson, _self_]
dataset: coil2000
level: 0.3
standardize: true
intercept: true
