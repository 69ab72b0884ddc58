"""`livedetect` alone: a small process that serves the page at once, keeps the user's choices, and runs the daemon.

It never imports numba. All that needs that is done by its children: `listening`, `meters` and `warm_up`.
"""
