"""Many fits at once: groups, grids, comparisons of estimators and simulation studies."""
