"""Between a DataCollection and plain arrays."""
