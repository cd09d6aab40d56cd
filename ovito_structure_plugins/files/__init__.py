"""Opens the files that users have, and writes outputs safely."""
