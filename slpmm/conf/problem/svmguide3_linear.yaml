# Logistic regression under five linear equalities, on LIBSVM's svmguide3, 1,243 x 21
defaults: [equality, _self_]
dataset: libsvm_svmguide3
batch: 1
presets:
  iterations: 24860  # 20 epochs
