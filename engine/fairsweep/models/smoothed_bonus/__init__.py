"""The contract with a smoothed bonus of Luoma, Puustelli and Koskinen (2008)."""
