# Dessein, Cont and Lemaitre, section 6.1: Euclidean decomposition.
rate: 12600
window: hamming
window_ms: 50
fft_size: 1024
bands: linear
learn_hop_ms: 25
hop_ms: 10
templates: 1
tracker: threshold
threshold: 0.02
lockout_ms: 0
model: quadratic
updates: 200
tolerance: 0
