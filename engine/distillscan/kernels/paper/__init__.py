"""The paper's parameterisation, and its bound B."""
