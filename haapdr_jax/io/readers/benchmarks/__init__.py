"""Public benchmarks as they are downloaded, each with its truth."""
