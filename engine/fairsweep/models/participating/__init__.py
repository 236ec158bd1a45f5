"""The participating contract of Bauer et al. (2005) and Zaglauer and Bauer (2006)."""
