"""The driver for Dask arrays. It is imported only once one has been passed."""
