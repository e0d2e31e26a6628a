"""Plots. They need matplotlib, the extra ``plot``.

`fitted` turns a fit into a `scene`: groups of data, each with its `empirical` estimate and any number of labelled
curves. `kinds` has a function for each way to draw a scene, and `canvas` sets the text, the ticks and the legend.
"""
