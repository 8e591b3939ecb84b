# Neyman-Pearson classification on thyroid patients, 3,163 x 26
defaults: [neyman_pearson, _self_]
dataset: hypothyroid
level: 0.3
standardize: true
intercept: true
