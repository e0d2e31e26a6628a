"""The class under which release 0.1.0 pickled a formula."""


class Formula:
    """Receives the stored attributes, from which the model rebuilds its covariates."""
