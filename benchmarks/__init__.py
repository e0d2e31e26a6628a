"""Speed benchmarks and the reruns of published simulation studies."""
