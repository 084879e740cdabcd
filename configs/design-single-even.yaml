# Coverage and the test's level, with each unit inspected once, at one of six evenly spaced times.
name: design-single-even
seed: 1
replications: 3_000
n: 102
lam: [0.5, 1.2]
recording: {design: single_inspections, times: 6, until: 0.9}
methods: fiducial
measures: [coverage, goodness]
quantiles: [0.01, 0.1, 0.5, 0.99]
targets: [mean, next]
keep: summary
