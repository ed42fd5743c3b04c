"""Studies: cases × sweeps × signals, their statistics and their design values. docs/studies.md describes them."""
