"""Ratios taken side by side: `python -m benchmarks [ROW...]`. See docs/performance.md."""
