# Logistic regression under linear equalities, on your own file (--data)
_target_: slpmm.problems.equality.build.build
equalities: null  # how many to generate, if neither the data set nor matrix and target give them; 5 by default
instance_seed: 0
noise: 0.0  # the deviation of the normals that a draw adds to A and b
sphere: null  # a radius, for one more equality on the norm of x
batch: 10
sampling: permutation  # or independent
standardize: false
intercept: false
test: null  # the share of each class to hold out
