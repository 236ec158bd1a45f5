"""Reading the text and numbers that users bring."""
