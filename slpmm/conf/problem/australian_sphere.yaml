# australian_linear on the unit sphere, which is not convex
defaults: [australian_linear, _self_]
sphere: 1.0
