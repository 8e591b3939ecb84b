# The switching subgradient method (Huang and Lin 2023)
_target_: slpmm.algorithms.switching.Switching
scale: 1.0
repair_scale: 1.0
threshold: 0.01
polyak: false
decay: 0.0
