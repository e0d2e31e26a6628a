"""From arrays of one or many series to batches, and back to arrays of results."""
