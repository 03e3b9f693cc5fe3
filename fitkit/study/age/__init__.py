"""A study of the age-structured model."""
