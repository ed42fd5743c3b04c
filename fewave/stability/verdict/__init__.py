"""From a model and its earthquake to findings and a verdict."""
