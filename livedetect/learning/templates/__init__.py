"""Material to templates."""
