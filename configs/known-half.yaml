# Coverage and the test's level, with a known threshold and half of the units censored.
name: known-half
seed: 1
replications: 4_000
n: 20
lam: 0.7
known_threshold: true
right_censored: 0.5
methods: fiducial
measures: [coverage, goodness]
quantiles: [0.01, 0.1, 0.5, 0.99]
targets: [mean, next]
keep: summary
