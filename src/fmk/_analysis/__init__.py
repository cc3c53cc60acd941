"""What is worked out around a fit: descriptions, alignments, silhouettes and tests."""
