# Tables III, IV and V with standard errors of at most 0.0005.
name: precise
seed: 1
replications: 1_000_000
n: [10, 15, 20]
lam: [0.01, 0.25, 0.5, 0.75, 1.0, 1.25, 1.5, 1.75, 2.0]
methods: [direct, newton]
keep: summary
