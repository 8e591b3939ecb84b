# Portfolio under stochastic dominance on weekly returns of 49 industries
defaults: [ssd, _self_]
dataset: ff49
cap: 0.2
negate_benchmark: true  # as for the paper's sets, true is the index's return
