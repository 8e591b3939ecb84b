# Portfolio under stochastic dominance on weekly returns of 82 stocks of the NASDAQ 100
defaults: [ssd, _self_]
dataset: nasdaq100
cap: 0.2
negate_benchmark: true  # as for the paper's sets, true is the index's return
