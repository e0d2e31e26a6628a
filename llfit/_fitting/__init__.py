"""From the arguments of ``fit`` to validated batches, and back to a result."""
