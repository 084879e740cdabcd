# Both kinds of interval under left censoring.
name: coverage-left
seed: 1
replications: 4_000
n: [15, 40]
lam: [0, 1, 2]
left_censored: [0.3, 0.6]
methods: [direct, fiducial]
measures: coverage
quantiles: [0.01, 0.1, 0.5, 0.99]
keep: summary
