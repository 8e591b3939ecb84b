# Neyman-Pearson classification on telephone customers who leave, 5,000 x 21
defaults: [neyman_pearson, _self_]
dataset: churn
level: 0.3
standardize: true
intercept: true
