"""What was heard, and when it was listening, in an SQLite file. docs/services.md describes the tables."""
