"""A frame to activations: v ≈ Wh with W fixed and h ≥ 0.

Arrays are float32, with one template or one frame a row. Equation numbers are those of Dessein, Cont and Lemaitre,
"Real-time detection of overlapping sound events with non-negative matrix factorization".
"""
