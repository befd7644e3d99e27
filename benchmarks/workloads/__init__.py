"""What `benchmarks.speed` and `benchmarks.scaling` time. Each module has WORKLOADS."""
