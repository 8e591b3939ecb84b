# breast_cancer_linear on the unit sphere, which is not convex
defaults: [breast_cancer_linear, _self_]
sphere: 1.0
