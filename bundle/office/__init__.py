"""The built-in `office`, which `livedetect learn` makes as it would a user's kit."""
