"""The edges along lines of states: how far witnesses, certificates and PPT states reach."""
