# How often the 99 % fiducial intervals hold the true value.
name: coverage99
seed: 1
replications: 100_000
n: [5, 10, 20, 50]
lam: [0, 0.5, 1, 1.5, 2, 2.5, 3]
methods: fiducial
measures: coverage
quantiles: [0.01, 0.1, 0.5, 0.99]
level: 0.99
keep: summary
