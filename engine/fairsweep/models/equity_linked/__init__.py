"""The equity-linked policies with a guarantee of Nonnenmacher and Ruß (1997)."""
