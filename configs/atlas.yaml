# How often a PRM exists, over a wide range of sample sizes and shapes.
name: atlas
seed: 1
replications: 100_000
n: [5, 6, 7, 8, 9, 10, 12, 15, 20, 25, 30, 35, 40, 50, 60, 70, 80, 100, 125, 150, 200]
lam: [0, 0.25, 0.5, 0.75, 1, 1.25, 1.5, 1.75, 2, 2.25, 2.5, 2.75, 3, 3.25, 3.5, 3.75, 4]
methods: direct
keep: summary
