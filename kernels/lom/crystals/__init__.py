"""The local order metric against a whole crystal."""
