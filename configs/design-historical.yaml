# Coverage and the test's level, with 40 gauged years and 60 known only above a mark.
name: design-historical
seed: 1
replications: 1_500
n: 100
lam: [0.4, 1, 1.6]
recording: historical
methods: fiducial
measures: [coverage, goodness]
quantiles: [0.01, 0.1, 0.5, 0.99]
targets: [mean, next]
keep: summary
