"""Templates, the search for the best fit, its diagnostics, and rankings."""
