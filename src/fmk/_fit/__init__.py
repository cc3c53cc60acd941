"""Plans a fit, runs its steps in order, updates it from a stream, and diagnoses it."""
