"""The named families of states."""
