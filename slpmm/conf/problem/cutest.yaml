# A CUTEst problem with noise on its gradient; it needs the cutest extra
_target_: slpmm.problems.cutest.model.CUTEst
id: HS39
noise: 0.01  # s, in the covariance s(I + 11')
presets:
  iterations: 1000
