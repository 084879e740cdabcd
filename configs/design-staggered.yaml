# Coverage and the test's level, with a limit for each unit.
name: design-staggered
seed: 1
replications: 1_500
n: 40
lam: [0.4, 1, 1.6]
recording: staggered
methods: fiducial
measures: [coverage, goodness]
quantiles: [0.01, 0.1, 0.5, 0.99]
targets: [mean, next]
keep: summary
