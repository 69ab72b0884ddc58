"""Plays examples into random labelled scenes, varied as another player or room would vary them."""
