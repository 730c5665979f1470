"""Benchmarks. docs/contributor/performance.md gives the method and the figures."""
