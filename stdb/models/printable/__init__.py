"""Short equations that an author can print: power laws, and Redlich-Kister series for blends."""
