# Logistic regression under five linear equalities, on LIBSVM's breast_cancer, 683 x 10
defaults: [equality, _self_]
dataset: libsvm_breast_cancer
batch: 1
presets:
  iterations: 13660  # 20 epochs
