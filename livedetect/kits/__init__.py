"""A kit while it is played: teaching it, its versions, and its file."""
