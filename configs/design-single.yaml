# Coverage and the test's level, with each unit inspected once, at one of six uneven times.
name: design-single
seed: 1
replications: 1_500
n: 102
lam: [0.4, 1, 1.6]
recording: single_inspections
methods: fiducial
measures: [coverage, goodness]
quantiles: [0.01, 0.1, 0.5, 0.99]
targets: [mean, next]
keep: summary
