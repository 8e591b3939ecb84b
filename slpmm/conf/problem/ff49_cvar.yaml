# Portfolio with a limit on its CVaR, on weekly returns of 49 industries
defaults: [dax_cvar, _self_]
dataset: ff49
