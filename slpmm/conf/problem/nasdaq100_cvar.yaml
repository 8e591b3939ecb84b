# Portfolio with a limit on its CVaR, on weekly returns of 82 stocks of the NASDAQ 100
defaults: [dax_cvar, _self_]
dataset: nasdaq100
