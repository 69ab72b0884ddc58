# Any instrument with pitches, bowed, blown and sung ones too.
sounds: notes
fill_pitches: true
rate: 16000
hop_ms: 10
window: asymmetric
window_ms: 128
fall_ms: 12
fft_size: 2048
bands: log
bands_per_octave: 60
templates: 2
background_templates: 8
rise_ms: 50
updates: 10
tolerance: 0.01
rest_level: 0.001
tracker: learned
start_from: instruments
rehearsal_minutes: 25
training_steps: 800
variation: 1.5
wait_ms: 55
held_wait_ms: 85  # the pitch of a bowed, blown or sung note takes longer to settle
patience_ms: 70
lockout_ms: 45
min_duration_ms: 40
