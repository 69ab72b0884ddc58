"""Trains a learned tracker on rehearsed scenes."""
