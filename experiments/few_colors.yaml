description: >-
  The square lattice with 3, 4 and 5 colors and the honeycomb with 3, all periodic, where no
  bounding chain coalesces: the colorings per site, extrapolated in the side, and the correlations.
method: elimination
observe: [staggered, equal_by_distance]
count: true
count_error: 0.003
runs: 10000
grids:
  critical: {graph: {family: torus, side: [4, 6, 8, 10, 12]}, k: 3}
  square: {graph: {family: torus, side: [4, 8, 14, 24]}, k: [4, 5]}
  honeycomb: {graph: {family: honeycomb, side: [4, 8, 12, 16], periodic: true}, k: 3}
quick:
  runs: 300
  count_error: 0.02
  grids:
    critical: {graph: {family: torus, side: [4, 6, 8]}, k: 3}
    square: {graph: {family: torus, side: 12}, k: 5}
    honeycomb: {graph: {family: honeycomb, side: 4, periodic: true}, k: 3}

report:
  title: Lattices with three to five colors
  tables:
    per_site:
      caption: The colorings per site of periodic lattices.
      rows: [family, k, side]
      measures: [per_site, count_kind, limit_per_site, series_per_site]
    order:
      caption: >-
        The staggered susceptibility, the second-moment correlation length and the Binder ratio of
        periodic lattices.
      rows: [family, k, side]
      measures: [runs, susceptibility, correlation_length, binder_ratio]
  figures:
    correlations:
      caption: >-
        The largest lattices. Exponential decay is a straight line here. The slow power law of the
        square lattice at k = 3 flattens further towards half its side, which is 6.
      where: {n: [144, 512, 576]}
    susceptibility:
      kind: power_law
      caption: With three colors the square lattice is critical. Theory gives the slope 5/3.
      where: {family: torus, k: 3}
      x: side
      y: susceptibility
      xlabel: Side
      ylabel: Susceptibility
    correlation_length:
      caption: The correlation length grows with the side at k = 3, and stops growing above.
      where: {family: torus}
      x: side
      y: correlation_length
      lines: [k]
      xlabel: Side
      ylabel: Correlation length
