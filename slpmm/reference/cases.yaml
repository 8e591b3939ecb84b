# What the regression gate runs. Each list holds overrides, as on the command line.

# The Python engine compiles no method, which keeps the gate quick. The published curves run on the default engine.
every_run: [iterations=200, record=1, engine=python]

# One small problem of each family and of each nonconvex kind, for own.csv. None needs a download, and cutest is
# left out without its extra.
problems:
  digits: []
  qcqp_active: []
  # The market's own benchmark is the equal-weight portfolio, where some methods start; every constraint then sits on
  # a kink, and rounding picks the subgradient. Negated, it has no such tie.
  market: [problem.negate_benchmark=true]
  generated_groups: []
  digits10: []
  market_cvar: []
  digits_sigmoid: [problem.level=0.2]  # at 0.1, PALEM's inner solver magnifies rounding
  generated_parity: [problem.measure=parity, problem.level=0.02]
  generated_network: [problem.measure=loss_gap, problem.level=0.02, problem.hidden=3]
  chance: [start=random]  # from equal entries, rounding decides how PALEM parts them
  generated_equalities: [problem.equalities=1]
  generated_sphere: [problem.equalities=1, problem.noise=0.1, problem.sphere=2]
  cutest: [problem.id=HS28, iterations=20]

# Inner solvers run to convergence or for a few steps only. Anywhere between, rounding decides where they stop.
algorithms:
  slpmm: [algorithm.tolerance=1e-12]
  pmmsopt: [algorithm.inner_iterations=3]
  palem: [algorithm.rounds=2, algorithm.inner_iterations=8]
  slsqp: [iterations=4]
  saa: [algorithm.share=0.25]
  # Their default steps are too long for some of these problems.
  mlalm: [algorithm.dual_scale=0.05]
  sqp: [algorithm.decay=1]

# Names that stand for a file, and for no built-in problem. {data} is the data folder, and {here} is this one.
files:
  spambase: {problem: neyman_pearson, file: "{data}/spambase/spambase.mat"}
  generated_groups: &groups
    {problem: fairness, file: "{here}/generated_groups.csv", reading: {label: label, group: group}}
  generated_parity: *groups
  generated_network: *groups
  generated_equalities: &equalities
    {problem: equality, file: "{here}/generated_groups.csv", reading: {label: label, drop: group}}
  generated_sphere: *equalities
