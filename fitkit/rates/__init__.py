"""The stochastic rate, its file and its exports."""
