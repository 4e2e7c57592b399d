def ladder():
    rails = [((x, y), (x + 1, y)) for x in range(2) for y in range(2)]
    return rails + [((x, 0), (x, 1)) for x in range(3)]


def rejection(graph, k, rng):
    (tails, heads), tries = graph.edges(), 1
    while ((colors := rng.integers(k, size=graph.n))[tails] == colors[heads]).any():
        tries += 1
    return colors, tries


def first(graph, colors):
    """It shows which names it was given: format 2 had turned tuples into text."""
    return colors[0] + 100 * isinstance(graph.nodes[0], str)
