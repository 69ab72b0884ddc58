// In a terminal first: livedetect run drums --osc 57120 --control 9001
(
~daemon = NetAddr("127.0.0.1", 9001);

OSCdef(\onset, { |message|
	var label = message[1], velocity = message[3];
	"heard % at velocity %".format(label, velocity.round(0.01)).postln;
}, '/livedetect/onset');

OSCdef(\labels, { |message| ~labels = message.drop(1) }, '/livedetect/labels');
OSCdef(\activations, { |message| ~activations = message.drop(1) }, '/livedetect/activations');
OSCdef(\levels, { |message| ~levels = message.drop(1) }, '/livedetect/levels');
OSCdef(\timbre, { |message| ~centroid = message[4]; ~likenesses = message.drop(6) }, '/livedetect/timbre');
OSCdef(\unknown, { |message| "heard something else".postln }, '/livedetect/unknown');
OSCdef(\reference, { |message| ~removed = message[1] }, '/livedetect/reference');
OSCdef(\tuning, { |message| ~tuning = message[1] }, '/livedetect/tuning');
OSCdef(\problem, { |message| message[1].asString.warn }, '/livedetect/problem');

~daemon.sendMsg('/livedetect/sensitivity', 0.55);
~daemon.sendMsg('/livedetect/labels');
)

// Keep the sound check for the next start, and a snapshot for each piece.
~daemon.sendMsg('/livedetect/teach/save');
~daemon.sendMsg('/livedetect/store', "intro");
~daemon.sendMsg('/livedetect/recall', "intro");
