description: >-
  Which method samples a torus of which size with how few colors, and at what cost. A skipped cell
  is one that the method refuses.
graph: {family: torus}
method: [elimination, marginal, adaptive, certified]
runs: 30
grids:  # a refusal takes as long as a set-up, so some are not asked for
  three: {graph.side: [8, 16, 32], k: 3, method: elimination}
  four: {graph.side: [8, 16, 32, 64], k: 4, method: elimination}
  more: {graph.side: [8, 16, 32, 64, 128], k: [5, 6, 8, 11]}
quick:
  grids:
    small: {graph.side: [4, 8], k: [3, 11]}

report:
  title: Which method reaches which size?
  tables:
    updates:
      caption: Updates for one sample of a torus, over n. For elimination that is the trials.
      rows: [k, side]
      columns: [method]
      measures: [updates_per_vertex]
    time:
      caption: The time for one sample of a torus, and for the set-up before the first.
      rows: [k, side]
      columns: [method]
      measures: [time, setup_seconds]
  figures:
    reach: {caption: Tori of side 8 to 128. A gap was not tried.}
