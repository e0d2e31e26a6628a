"""Many fits with their errors and quantiles: the groups of a table, and the cells of a labelled grid."""
