# Logistic regression under five linear equalities, on LIBSVM's ionosphere, 351 x 34
defaults: [equality, _self_]
dataset: libsvm_ionosphere
batch: 1
presets:
  iterations: 7020  # 20 epochs
