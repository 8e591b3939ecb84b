# Logistic regression under five generated linear equalities, on churn
defaults: [equality, _self_]
dataset: churn
standardize: true
intercept: true
