"""Plots. They need matplotlib, the extra ``plot``.

`fitted` turns a fit into a `scene`: the `empirical` estimates of some samples, and labelled curves. `kinds` has a
function for each way to draw a scene, and `canvas` sets the text, the ticks and the legend. `contours` draws the
log-likelihood, which needs no scene.
"""
