# Coverage with a known threshold, and about 10 or 3 failures among 1,000 units.
name: known-few
seed: 1
replications: 4_000
n: 1000
lam: 0.7
known_threshold: true
right_censored: [0.99, 0.997]
methods: fiducial
measures: coverage
quantiles: [0.01, 0.1, 0.5, 0.99]
targets: [mean, next]
keep: summary
