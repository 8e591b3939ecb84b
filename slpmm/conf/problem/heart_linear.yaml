# Logistic regression under five linear equalities, on LIBSVM's heart, 270 x 13
defaults: [equality, _self_]
dataset: libsvm_heart
batch: 1
presets:
  iterations: 5400  # 20 epochs
