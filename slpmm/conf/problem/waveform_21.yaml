# Neyman-Pearson classification of Breiman's three generated waveforms, 5,000 x 22
defaults: [multiclass, _self_]
dataset: waveform_21
level: 0.3
radius: 1.0
standardize: true
intercept: true
