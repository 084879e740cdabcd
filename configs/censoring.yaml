# Table III under censoring and rounding.
name: censoring
seed: 1
replications: 5_000
n: [10, 15, 20]
lam: [0.01, 0.5, 1.0, 1.5, 2.0]
right_censored: [0, 0.3, 0.6]
left_censored: [0, 0.3]
rounding: [0, 0.1, 0.3]
methods: direct
keep: summary
