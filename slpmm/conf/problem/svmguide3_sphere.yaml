# svmguide3_linear on the unit sphere, which is not convex
defaults: [svmguide3_linear, _self_]
sphere: 1.0
