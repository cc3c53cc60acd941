"""The fitted model, its file and the migrations of older files."""
