runs: 30
store_colorings: true
write_report: false
cluster.workers: 1
observe: [sublattice_order, "mine:first"]
grids:
  methods:
    graph: {family: triangular, side: 3, periodic: false}
    k: 19
    method: [auto, glauber, "mine:rejection"]
  refused:
    graph: {family: cycle, n: 8}
    k: 2
    method: [auto, bc20]
  least:
    graph: {family: torus, side: 4}
    k: least
  palettes:
    graph: {family: file, path: names.csv}
    k: 6
    fixed: fixed.csv
  tuples:
    graph: {family: "mine:ladder"}
    k: 10
    sweeps: 2
