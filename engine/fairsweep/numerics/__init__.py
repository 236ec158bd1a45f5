"""Random numbers, estimates and their errors, vector maths and roots."""
