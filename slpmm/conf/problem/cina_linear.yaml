# Logistic regression under five generated linear equalities, on CINA
defaults: [equality, _self_]
dataset: cina
