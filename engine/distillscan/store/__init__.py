"""The HDF5 schema: result files, parts, merging and reading."""
