# Logistic regression under five generated linear equalities, on Spambase
defaults: [equality, _self_]
dataset: spambase
standardize: true
intercept: true
