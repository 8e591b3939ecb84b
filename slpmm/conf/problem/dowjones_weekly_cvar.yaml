# Portfolio with a limit on its CVaR, on weekly returns of 28 stocks of the Dow Jones
defaults: [dax_cvar, _self_]
dataset: dowjones_weekly
