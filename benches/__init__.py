"""The benchmarks. docs/benchmarks.md describes them, and mk/bench.mk runs them."""
