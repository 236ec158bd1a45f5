"""The functions that `fairsweep` exports, and that the commands call."""
