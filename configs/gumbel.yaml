# Fiducial intervals when the data are really Gumbel, which has the skewness of λ = 0.36.
name: gumbel
seed: 1
replications: 10_000
n: [10, 30, 100]
lam: 0.36
population: gumbel
methods: fiducial
measures: coverage
quantiles: [0.01, 0.1, 0.5, 0.99]
keep: summary
