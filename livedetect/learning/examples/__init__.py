"""Users' files to examples: finding, reading and cutting them."""
