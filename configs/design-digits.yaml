# Coverage and the test's level, with two significant digits around a power of ten.
name: design-digits
seed: 1
replications: 1_500
n: 120
lam: [0.3, 0.8]
mu: 100
sigma: 30
recording: digits
methods: fiducial
measures: [coverage, goodness]
quantiles: [0.01, 0.1, 0.5, 0.99]
targets: [mean, next]
keep: summary
