"""Players turn examples into dry, labelled scenes: one for each kind of sound."""
