"""What a fit says about its own result."""
