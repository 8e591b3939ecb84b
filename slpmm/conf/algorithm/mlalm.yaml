# Linearised augmented Lagrangian with recursive momentum (Shi, Wang and Wang 2025)
_target_: slpmm.algorithms.mlalm.MLALM
step: null  # 0.1 K^-1/4
penalty: null  # 3 K^1/4
dual_step: null  # 0.03 times the penalty
momentum: null  # 0.5
scale: 1.0
dual_scale: 1.0
decay: 0.0
