"""The estimators and public functions: checks and docstrings, on top of the pipeline."""
