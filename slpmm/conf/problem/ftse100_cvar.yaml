# Portfolio with a limit on its CVaR, on weekly returns of 83 stocks of the FTSE 100
defaults: [dax_cvar, _self_]
dataset: ftse100
