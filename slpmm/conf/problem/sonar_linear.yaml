# Logistic regression under five linear equalities, on LIBSVM's sonar, 208 x 60
defaults: [equality, _self_]
dataset: libsvm_sonar
batch: 1
presets:
  iterations: 4160  # 20 epochs
