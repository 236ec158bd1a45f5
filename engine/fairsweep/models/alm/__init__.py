"""The asset-liability model of Gerstner, Griebel, Holtz, Goschnick and Haep (2007)."""
