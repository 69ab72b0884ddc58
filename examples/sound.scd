// Sound from sound. In a terminal first: livedetect run drums --osc 57120
// Each onset's timbre rings a filter at its centroid, and the levels hold a tone for each of the first eight labels.
(
s.waitForBoot {
	SynthDef(\ping, { |centroid = 1000, amp = 0.1, flatness = 0|
		var ring = Ringz.ar(Impulse.ar(0), centroid, 0.6 - (0.5 * flatness)) * amp;
		Out.ar(0, ring * Line.kr(1, 0, 1, doneAction: 2) ! 2);
	}).add;
	s.sync;
	~tones = { Mix(SinOsc.ar((1..8) * 110) * \levels.kr(0 ! 8, 0.02)) * 0.1 ! 2 }.play;
	OSCdef(\tones, { |message| ~tones.setn(\levels, message.drop(1).keep(8)) }, '/livedetect/levels');
	OSCdef(\ping, { |message|
		Synth(\ping, [\amp, message[3].dbamp.min(0.5), \centroid, message[4], \flatness, message[5]]);
	}, '/livedetect/timbre');
};
)
