"""The patch for SuperCollider 3.11 or later."""

from string import Template

from livedetect.outputs.patches.outline import GONE_MS, HOW_TO_RECORD, PING_GAIN, PING_MS, Outline

MOST_IN_A_FUNCTION = 50  # sclang's tables of literals hold 256

_LISTENING = Template("""\
// $heading
(
var daemon = NetAddr("127.0.0.1", $control), prefix = "$prefix";
var window, rows, news, name, lights = (), faders = (), listen, text, button, away;

// One line for each sound: its index, its name, the pitch of its tone, and what to do. At its end the velocity is 0.
~sounds = ();
~sound = { |index, label, hertz, action| ~sounds[index] = (label: label, hertz: hertz, action: action) };
$sounds

~tell = { |verb ...arguments| daemon.sendMsg(prefix ++ "/" ++ verb, *arguments) };
~record = { |index| ~tell.("teach/start", ~labels !? (_[index]) ? ~sounds[index][\\label]) };

text = { |string| StaticText().setProperty(\\textFormat, 0).string_(string) };
button = { |title, action| Button().states_([[title]]).action_(action) };
rows = GridLayout();
~sounds.keys.asArray.sort.do { |index, row|
	lights[index] = View().fixedSize_(20@20).background_(Color.gray);
	faders[index] = LevelIndicator().fixedSize_(140@20).warning_(1).critical_(1);
	[text.(~sounds[index][\\label]), lights[index], faders[index], button.("Record", { ~record.(index) })]
	.do { |view, column| rows.add(view, row, column) };
};
rows.setRowStretch(~sounds.size, 1);
name = TextField().action_({ |field| ~tell.("teach/start", field.string) });
~window !? { |old| if(old.isClosed.not) { old.close } };
window = ~window = Window("livedetect", Rect(100, 100, 560, 480)).layout_(VLayout(
	HLayout(~state = text.("livedetect is not running."), nil, ~save = button.("Save", { ~tell.("teach/save") })),
	HLayout(text.("$how_to_record"), name, button.("Stop", { ~tell.("teach/stop") })),
	news = text.(""),
	ScrollView().canvas_(View().layout_(rows))
)).front;

// Views may change only in the interface's own thread, so `show` comes after `act`.
listen = { |address, act, show|
	OSCdef(("livedetect" ++ address).asSymbol, { |message|
		act.(*message.drop(1));
		{ if(window.isClosed.not) { show.(*message.drop(1)) } }.defer;
	}, if(address == "problem") { "/livedetect" } { prefix } ++ "/" ++ address, recvPort: $osc)
};
listen.("onset", { |label, index, velocity|
	~sounds[index] !? { |sound| sound[\\action].(velocity); ~ping.(sound[\\hertz], velocity) }
}, { |label, index| lights[index] !? (_.background_(Color.green(0.7))) });
listen.("offset", { |label, index|
	~sounds[index] !? { |sound| sound[\\action].(0) }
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
	away = fork({ $gone.wait; if(window.isClosed.not) { ~state.string = "livedetect is not running." } }, AppClock);
});
~tell.("labels");
$playing)
""")
_PLAYING = Template("""
s.waitForBoot {
	SynthDef(\\ping, { |hertz, amp|
		Out.ar(0, SinOsc.ar(hertz) * amp * Env.perc(0.003, $seconds).ar(Done.freeSelf) ! 2)
	}).add;
	s.sync;
	~ping = { |hertz, velocity| Synth(\\ping, [\\hertz, hertz, \\amp, $gain * velocity]) };
};
""")


def _string(text: str) -> str:
    return '"' + text.replace("\\", "\\\\").replace('"', '\\"') + '"'


def write(outline: Outline, tones: bool = True) -> str:
    lines = [
        f"~sound.({index}, {_string(outline.slots[index])}, {outline.hertz(index)}, {{ |velocity| }});"
        for index in outline.indices
    ]
    groups = ["\n".join(lines[at : at + MOST_IN_A_FUNCTION]) for at in range(0, len(lines), MOST_IN_A_FUNCTION)]
    return _LISTENING.substitute(
        heading=outline.heading if tones else outline.how_to_run,
        how_to_record=HOW_TO_RECORD,
        control=outline.control,
        osc=outline.osc,
        prefix=outline.prefix,
        gone=GONE_MS / 1000,
        sounds="\n".join(f"value {{\n{group}\n}};" if len(groups) > 1 else group for group in groups),
        playing=_PLAYING.substitute(seconds=PING_MS / 1000, gain=PING_GAIN) if tones else "",
    )
