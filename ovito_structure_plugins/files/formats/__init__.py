"""What is known of each input format, and the text, rows and columns that several share."""
