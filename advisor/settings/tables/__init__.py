"""The one reader of people's tables: well tests and curves, in the field's units."""
