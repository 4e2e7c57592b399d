description: >-
  How long glauber and kempe must run, measured against exact samples: on a torus with 4 and 5
  colors, and in two cases where neither gets there.
method: [elimination, glauber, kempe]
observe: staggered
runs: 4000
grids:
  square:
    graph: {family: torus, side: 16}
    k: [4, 5]
    sweeps: [1, 2, 4, 8, 16, 32, 64, 128, 256]
    quick: {graph.side: 6, sweeps: [1, 8, 64]}
  slow:  # it never gets there: one vertex cannot change the degree of the map to a sphere
    graph: {family: torus, side: 16}
    k: 4
    method: glauber
    sweeps: [512, 1024]
    quick: {graph.side: 6, sweeps: 64}
  winding:  # on an odd torus a 3-coloring winds, and no move changes how
    graph: {family: torus, side: 5}
    k: 3
    sweeps: &long [1, 4, 16, 64, 256, 1024]
    quick: &short {sweeps: [1, 64]}
  triangular:  # Mohar and Salas (2009): Kempe chains do not connect these colorings
    graph: {family: triangular, side: 6, periodic: true}
    k: 4
    sweeps: *long
    quick: *short
quick:
  runs: 300

report:
  title: How long must a chain run?
  tables:
    distance:
      caption: The distance from exact samples on the torus of side 16.
      where: {grid: [square, slow], method: [glauber, kempe]}
      rows: [k, sweeps]
      columns: [method]
      measures: [distance, verdict]
    susceptibility:
      caption: The staggered susceptibility on the torus of side 16.
      where: {grid: [square, slow]}
      rows: [k, sweeps]
      columns: [method]
      measures: [susceptibility]
    never:
      caption: The distance from exact samples where the moves do not connect all colorings.
      where: {grid: [winding, triangular], method: [glauber, kempe]}
      rows: [family, n, k, sweeps]
      columns: [method]
      measures: [distance]
  figures:
    distance: {where: {grid: [square, slow]}, x: sweeps, y: distance, lines: [method, k]}
    susceptibility:
      where: {grid: [square, slow]}
      x: sweeps
      y: susceptibility
      lines: [method, k]
      ylabel: Susceptibility
    never:
      caption: Chains that never get there. On the triangular lattice their lines coincide.
      where: {grid: [winding, triangular]}
      x: sweeps
      y: distance
      lines: [method, graph]
