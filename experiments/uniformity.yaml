description: >-
  Every exact method at a million samples, beside three biased controls. Short drifts make many
  runs replay a failed block, which at a method's own length almost never happens.
runs: 1000000
grids:
  adaptive: {graph: &square {family: cycle, n: 4}, method: adaptive, k: 7, sweeps: [1, null]}
  controls: {graph: *square, method: [greedy, discard, stop_early], k: 7}
  published: {graph: *square, method: [jss, bc20], k: 7, sweeps: [2, null]}
  huber: {graph: *square, method: huber, k: 9, sweeps: [2, null]}
  seeded:  # with k ≤ 3Δ, jss needs its phases 1 and 2
    graph: &cube {family: networkx, name: cubical}
    k: 9
    method: [jss, adaptive, greedy, discard, stop_early]
  seeded_short: {graph: *cube, k: 9, method: jss, sweeps: 3}
  certified: {graph: *cube, k: 8, method: certified, sweeps: [3, null]}
  marginal: {graph: *cube, k: 5, method: marginal, sweeps: [2, null]}
  elimination: {graph: *cube, k: 4, method: elimination, options.rows: 3}  # so few that tables are cut
  boundary:
    graph: {family: grid, side: 5}
    fixed: boundary
    k: 5
    method: marginal
    sweeps: [2, null]
quick:
  runs: 10000

report:
  title: Uniformity at a million samples
  tables:
    p_values:
      caption: The p-values of the tests of uniformity.
      rows: [graph, palettes, k, method, sweeps]
      measures: [p_per_vertex, p_whole, p_partitions, p_conditional, verdict]
    other_tests:
      caption: The blocks, and the p-values of the other tests.
      rows: [graph, palettes, k, method, sweeps]
      measures: [runs, blocks, p_geometric, p_pooled, p_independence]
    power:
      caption: The least deviation that each test would find nine times in ten.
      where: {sweeps: null, method: [jss, marginal, huber]}
      rows: [graph, k, method]
      measures: [detectable_per_vertex, detectable_whole, detectable_partitions, detectable_conditional]
  figures:
    p_values:
    frequencies:
      caption: greedy is biased, but treats all colors alike, so this test cannot see it.
      where: {graph: cubical, method: [jss, marginal, greedy]}
    blocks: {where: {method: [jss, certified, adaptive, marginal]}}
