"""The parts of `check.py`. They use the standard library alone, no floats, and no code of the referee."""
