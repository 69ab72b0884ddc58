"""The papers' tracker: a threshold on each label's activation."""
