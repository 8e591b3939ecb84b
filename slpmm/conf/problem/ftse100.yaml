# Portfolio under stochastic dominance on weekly returns of 83 stocks of the FTSE 100
defaults: [ssd, _self_]
dataset: ftse100
cap: 0.2
negate_benchmark: true  # as for the paper's sets, true is the index's return
