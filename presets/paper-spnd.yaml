# Dessein, Cont and Lemaitre, section 6.1: decomposition with a sparsity penalty.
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
# λ1, for plain FFT magnitudes (no division by the window) of samples in -1..1.
sparsity: 100
# λ2: the paper asks only for a small constant.
ridge: 0.000001
tolerance: 0
