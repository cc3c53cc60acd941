"""From curves to a fitted model: the pipeline, the choice of p and the searches."""
