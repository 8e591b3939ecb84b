# Logistic regression that is fair to two groups, on a generated sparse table, 200,000 x 100,000
defaults: [fairness, _self_]
dataset: sparse_groups
