# Smoothed linearised augmented Lagrangian (Huang, Zhang and Alacaoglu 2025, as in humancompatible-train)
_target_: slpmm.algorithms.ssl_alm.SSLALM
scale: 1.0
dual_scale: 1.0
penalty: 1.0
proximal: 1.0
drift: 0.5
adam: false
max_multiplier: 100.0
decay: 0.0
second_batch: false
