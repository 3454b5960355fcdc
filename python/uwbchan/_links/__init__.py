"""Link experiments: receivers, and sweeps of them over channels."""
