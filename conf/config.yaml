# The defaults of `perfexp run`. A study overrides them, and the command line overrides the study.
defaults:
  - _self_
  - graph: random_regular
  - cluster: local

# The grid. Each of these, and each key under `graph` or `options`, takes a sweep.
k: null  # a number of colors, or `least`
k_ratio: 3  # the least k above k_ratio·Δ; 8/3 is exact
method: auto  # or module:function
sweeps: null  # drift updates of a block, over n; null is the method's own
# options.NAME goes to the methods that declare it, and has their default.
seed: 0
runs: 1000
fixed: null  # a file of vertices and their colors, or `boundary` for a lattice
allowed: null  # a file of vertices and the colors that each may take, or `f-lines` for DIMACS

observe: null  # staggered, sublattice_order, equal_by_distance, free_colors, module:function
count: false  # also count the colorings of each graph and k
count_error: 0.02

out: null  # null is outputs/<the study's name>
description: null
size: full  # or quick
store_colorings: false
write_report: true
batch_size: null  # runs per task; null sizes tasks by their work
max_blocks: 1000000  # a run that needs more fails its cell
redo: false  # draw anew the cells for which your edited code gives other results
