# Both kinds of interval for rounded values.
name: coverage-rounded
seed: 1
replications: 4_000
n: [15, 40]
lam: [0, 0.5, 1, 1.5, 2]
rounding: [0.1, 0.3]
methods: [direct, fiducial]
measures: coverage
quantiles: [0.01, 0.1, 0.5, 0.99]
keep: summary
