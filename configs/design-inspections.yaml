# Coverage and the test's level, with six uneven inspections of all units.
name: design-inspections
seed: 1
replications: 1_500
n: 30
lam: [0.4, 1, 1.6]
recording: inspections
methods: fiducial
measures: [coverage, goodness]
quantiles: [0.01, 0.1, 0.5, 0.99]
targets: [mean, next]
keep: summary
