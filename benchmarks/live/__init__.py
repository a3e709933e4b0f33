"""What the live benchmarks and tests put around a running tracker."""
