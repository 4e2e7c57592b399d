"""What reaches the user: files that are whole or untouched, progress, and shared phrases."""
