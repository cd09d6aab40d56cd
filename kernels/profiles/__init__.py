"""Per-particle properties against one coordinate."""
