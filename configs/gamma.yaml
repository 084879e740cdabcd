# Fiducial intervals when the data are really gamma, with the lognormal's skewness at each λ.
name: gamma
seed: 1
replications: 10_000
n: [10, 30, 100]
lam: [0.25, 0.5, 1]
population: gamma
methods: fiducial
measures: coverage
quantiles: [0.01, 0.1, 0.5, 0.99]
keep: summary
