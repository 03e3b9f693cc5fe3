"""The engine, the models that run on it, validation and scenarios."""
