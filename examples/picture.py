"""Draws the picture at the top of the README."""

import perfexp

grid = perfexp.lattice("square", 96, length=32)
colors = perfexp.Sampler(grid, k=4).sample(seed=0).colors[0]
title = "An exactly uniform 4-coloring of the 96 × 32 grid"
perfexp.plot_coloring(grid, colors, title=title, path="picture.png")
