"""What was heard, and when it was listening, in an SQLite file. docs/history.md describes the tables."""
