"""The maximum of the likelihood.

`maximum` is the entry point. It sends regressions to `regression`, the commonest samples to the `fast` path, and all
others to `search`. That maximizes the `likelihood` of the `standardized` data, posed as a `problem` with bounds and
constraints, by Newton's method (`newton`) from several `starts`.
"""
