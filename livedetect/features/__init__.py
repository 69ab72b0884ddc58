"""What an improvising partner listens for: pitch, colour, harmony, phrase and beat. `listener.py` runs them all."""
