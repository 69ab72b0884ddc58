# Wang: Euclidean cost, a Hamming window of 2.4 hops, and patches long enough to cover a sound.
# The chapter's own rate, 1500 Hz, suits only its synthetic chirps.
sounds: events
rate: 22050
hop_ms: 20
window: hamming
window_ms: 48
fft_size: 2048
bands: erb
band_count: 128
model: convolutive
span: 28
beta: 2
templates: 1
background_templates: 2
updates: 10
tolerance: 0.005
tracker: threshold
calibrate: true
hysteresis: 0.6
min_duration_ms: 40
