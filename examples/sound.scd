// Each sound plays a tone, so wear headphones. If you use the run command, add --control 9001
(
var daemon = NetAddr("127.0.0.1", 9001), prefix = "/livedetect";
var window, rows, news, name, lights = (), faders = (), listen, text, button, away;

// One line for each sound: its index, its name, the pitch of its tone, and what to do. At its end the velocity is 0.
~sounds = ();
~sound = { |index, label, hertz, action| ~sounds[index] = (label: label, hertz: hertz, action: action) };
~sound.(0, "cymbal", 220.0, { |velocity| });
~sound.(1, "hihat", 261.63, { |velocity| });
~sound.(2, "kick", 293.66, { |velocity| });
~sound.(3, "snare", 329.63, { |velocity| });
~sound.(4, "tom", 392.0, { |velocity| });

~tell = { |verb ...arguments| daemon.sendMsg(prefix ++ "/" ++ verb, *arguments) };
~record = { |index| ~tell.("teach/start", ~labels !? (_[index]) ? ~sounds[index][\label]) };

text = { |string| StaticText().setProperty(\textFormat, 0).string_(string) };
button = { |title, action| Button().states_([[title]]).action_(action) };
rows = GridLayout();
~sounds.keys.asArray.sort.do { |index, row|
	lights[index] = View().fixedSize_(20@20).background_(Color.gray);
	faders[index] = LevelIndicator().fixedSize_(140@20).warning_(1).critical_(1);
	[text.(~sounds[index][\label]), lights[index], faders[index], button.("Record", { ~record.(index) })]
	.do { |view, column| rows.add(view, row, column) };
};
rows.setRowStretch(~sounds.size, 1);
name = TextField().action_({ |field| ~tell.("teach/start", field.string) });
~window !? { |old| if(old.isClosed.not) { old.close } };
window = ~window = Window("livedetect", Rect(100, 100, 560, 480)).layout_(VLayout(
	HLayout(~state = text.("livedetect is not running."), nil, ~save = button.("Save", { ~tell.("teach/save") })),
	HLayout(text.("To record a new sound: name it and press Return"), name, button.("Stop", { ~tell.("teach/stop") })),
	news = text.(""),
	ScrollView().canvas_(View().layout_(rows))
)).front;

// Views may change only in the interface's own thread, so `show` comes after `act`.
listen = { |address, act, show|
	OSCdef(("livedetect" ++ address).asSymbol, { |message|
		act.(*message.drop(1));
		{ if(window.isClosed.not) { show.(*message.drop(1)) } }.defer;
	}, if(address == "problem") { "/livedetect" } { prefix } ++ "/" ++ address, recvPort: 9000)
};
listen.("onset", { |label, index, velocity|
	~sounds[index] !? { |sound| sound[\action].(velocity); ~ping.(sound[\hertz], velocity) }
}, { |label, index| lights[index] !? (_.background_(Color.green(0.7))) });
listen.("offset", { |label, index|
	~sounds[index] !? { |sound| sound[\action].(0) }
}, { |label, index| lights[index] !? (_.background_(Color.gray)) });
listen.("levels", { |...levels| ~levels = levels }, { |...levels|
	faders.keysValuesDo { |index, fader| fader.value = levels[index] ? 0 }
});
listen.("labels", { |...labels| ~labels = labels });
listen.("teaching", nil, { |...words| news.string = words.join(" ") });
listen.("problem", nil, { |problem| news.string = problem });
listen.("status", nil, { |now|
	~state.string = "The daemon is %.".format(now);
	away.stop;
	away = fork({ 2.5.wait; if(window.isClosed.not) { ~state.string = "livedetect is not running." } }, AppClock);
});
~tell.("labels");

s.waitForBoot {
	SynthDef(\ping, { |hertz, amp|
		Out.ar(0, SinOsc.ar(hertz) * amp * Env.perc(0.003, 0.6).ar(Done.freeSelf) ! 2)
	}).add;
	s.sync;
	~ping = { |hertz, velocity| Synth(\ping, [\hertz, hertz, \amp, 0.2 * velocity]) };
};
)
