"""Looking after a store over the years: finding damage, and giving back space."""
