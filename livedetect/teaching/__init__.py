"""Teaching a running daemon. All but `protocol` runs in processes of its own."""
