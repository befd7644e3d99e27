"""What `benchmarks.coverage` simulates. Each module has SCENARIOS."""
