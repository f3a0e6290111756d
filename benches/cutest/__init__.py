"""The CUTEst problems, fetched and compiled on first use."""
