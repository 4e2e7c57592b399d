description: >-
  Exact samples with ever fewer colors: bc20 needs more than 3Δ, jss is guaranteed a little below
  that, marginal goes on below 2Δ, and elimination colors a square grid with 3.
runs: 200
grids:
  regular:
    graph: {family: random_regular, n: 1000, delta: [8, 12]}
    k_ratio: [1.85, 2.8, 3]
    method: [bc20, jss, marginal]
  square:
    graph: {family: grid, side: 12}
    k: [3, 4, 5]
    method: elimination
quick:
  runs: 30
