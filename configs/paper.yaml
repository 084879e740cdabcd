# Section 4.2 of Komori and Hirose: Tables III, IV and V.
name: paper
seed: 1
replications: 1000
n: [10, 15, 20]
lam: [0.01, 0.25, 0.5, 0.75, 1.0, 1.25, 1.5, 1.75, 2.0]
methods: [bisection, newton]
