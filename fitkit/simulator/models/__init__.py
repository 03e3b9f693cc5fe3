"""The built-in models, each a graph of named equations."""
