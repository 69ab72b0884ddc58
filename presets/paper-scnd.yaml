# Dessein, Cont and Lemaitre, section 6.3: decomposition under a lower bound on Hoyer sparsity.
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
model: bounded
min_sparsity: 0.9
updates: 100
tolerance: 0
