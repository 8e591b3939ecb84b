# sonar_linear on the unit sphere, which is not convex
defaults: [sonar_linear, _self_]
sphere: 1.0
