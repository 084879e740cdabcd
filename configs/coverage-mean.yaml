# How often the 95 % intervals for the mean and the next value hold.
name: coverage-mean
seed: 1
replications: 40_000
n: [5, 10, 20, 50]
lam: [0, 0.5, 1, 1.5, 2, 2.5]
methods: fiducial
measures: coverage
targets: [mean, next]
keep: summary
