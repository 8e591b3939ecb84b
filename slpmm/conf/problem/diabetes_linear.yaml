# Logistic regression under five linear equalities, on LIBSVM's diabetes, 768 x 8
defaults: [equality, _self_]
dataset: libsvm_diabetes
batch: 1
presets:
  iterations: 15360  # 20 epochs
