description: >-
  The least k at which perfexp samples two social networks, and with graph.path=FOLDER any graph
  files too, beside their degeneracy and Δ, and the least k of the best bounding chain.
method: [auto, marginal]
k: least
runs: 100
grids:
  bundled:
    graph: {family: networkx, name: [karate_club, les_miserables]}
    quick: {graph.name: karate_club}
  files: {graph: {family: file}}
quick:
  runs: 30

report:
  title: Public graphs with the fewest colors
  tables:
    least_k:
      caption: >-
        The least k that a bounded search found, and the updates for one sample there. One color
        more than the degeneracy is enough for a coloring to exist.
      rows: [graph, n, m, delta, degeneracy]
      columns: [method]
      measures: [k, updates_per_vertex]
  figures:
    least_k: {caption: The least k found., x: graph, y: k, lines: [method], xlabel: Colors k}
