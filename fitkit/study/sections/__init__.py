"""The tables of a study file that belong to one model or one kind of question."""
