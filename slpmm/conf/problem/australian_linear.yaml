# Logistic regression under five linear equalities, on LIBSVM's australian, 690 x 14
defaults: [equality, _self_]
dataset: libsvm_australian
batch: 1
presets:
  iterations: 13800  # 20 epochs
