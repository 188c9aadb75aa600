"""The one-cell board."""
