# Logistic regression under five generated linear equalities, on CoIL 2000
defaults: [equality, _self_]
dataset: coil2000
standardize: true
intercept: true
