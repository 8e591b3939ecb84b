# Neyman-Pearson classification on Spambase with the sigmoid loss (nonconvex)
defaults: [spambase, _self_]
loss: sigmoid
level: 0.1
radius: 5.0
