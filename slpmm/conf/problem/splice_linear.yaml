# Logistic regression under five linear equalities, on LIBSVM's splice, 1,000 x 60
defaults: [equality, _self_]
dataset: libsvm_splice
batch: 1
presets:
  iterations: 20000  # 20 epochs
