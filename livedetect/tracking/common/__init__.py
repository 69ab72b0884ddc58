"""The tracker of the kit `common`: YAMNet's scores for everyday sounds, beside any that the user has taught."""
