"""Result files and study files, out and back."""
