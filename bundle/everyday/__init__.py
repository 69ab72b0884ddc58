"""Builds everyday.npz, the everyday tracker's network and its takes of anything else."""
