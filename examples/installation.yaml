# Check it with: livedetect run --config installation.yaml --check
dictionary: office
input: default        # or part of a name from `livedetect devices`
osc: [127.0.0.1:9000]
web: 8080
history: history.db   # for `livedetect report`; the systemd units name their own
sensitivity: 0.45
label_sensitivity:
  phone: 0.6
mute: [speech]
label_note:           # with `midi`; other labels get a free note
  phone: C3
