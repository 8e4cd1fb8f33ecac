"""Real servers and processes on loopback, which the benchmarks and the tests both start."""
