# Logistic regression that gives white and other law students nearly the same mean probability (nonconvex)
defaults: [law, _self_]
measure: parity
