"""Element tests: specimens under strain or mixed control, and the usual programmes of a soil laboratory."""
