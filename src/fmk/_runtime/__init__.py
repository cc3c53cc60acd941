"""What every layer stands on: the compiled module, threads, memory and argument checks."""
