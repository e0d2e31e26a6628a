"""llfit's speed beside its peers, and its growth in time and memory: python -m benchmarks.speed [group ...]"""
