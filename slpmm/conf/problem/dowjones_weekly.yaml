# Portfolio under stochastic dominance on weekly returns of 28 stocks of the Dow Jones
defaults: [ssd, _self_]
dataset: dowjones_weekly
cap: 0.2
negate_benchmark: true  # as for the paper's sets, true is the index's return
