"""The scoreboard: accuracy on every data set, beside the peers. `python -m benchmarks.accuracy`."""
