"""What a curator looks at: the contents of a warehouse, a search, and previews of changes."""
