# Coverage and the test's level, with five evenly spaced inspections up to the median.
name: design-inspections-even
seed: 1
replications: 3_000
n: 20
lam: [0.5, 1.2]
recording: {design: inspections, times: 5, until: 0.5}
methods: fiducial
measures: [coverage, goodness]
quantiles: [0.01, 0.1, 0.5, 0.99]
targets: [mean, next]
keep: summary
