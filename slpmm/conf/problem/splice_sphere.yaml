# splice_linear on the unit sphere, which is not convex
defaults: [splice_linear, _self_]
sphere: 1.0
