"""The patch for SuperCollider 3.11 or later."""

from string import Template

from livedetect.outputs.patches.outline import (
    FEATURES,
    FEATURES_HEADING,
    GONE_MS,
    HOW_TO_RECORD,
    PING_GAIN,
    PING_MS,
    STEPS,
    Outline,
)

MOST_IN_A_FUNCTION = 50  # sclang's tables of literals hold 256

_LISTENING = Template("""\
// $heading
(
var daemon = NetAddr("127.0.0.1", $control), key = thisProcess.nowExecutingPath ? "$key";
var streams = List(), piece, window, ping, stream, listen, text, button, section, steps;

stream = { |name, prefix|
	var sounds = ~sounds = (), features = ();
	streams.add([name, prefix, sounds, features]);
	~sound = { |index, label, hertz, action| sounds[index] = (label: label, hertz: hertz, action: action) };
	~feature = { |name, action| features[name] = action };
};
// One line for each sound: its index, its name, the pitch of its tone, and what to do. At its end the velocity is 0.
// Then one for each feature. $features_heading.
$sounds

text = { |string| StaticText().setProperty(\\textFormat, 0).string_(string) };
button = { |title, action| Button().states_([[title]]).action_(action) };
piece = text.("");

// Views may change only in the interface's own thread, so `show` comes after `act`.
// The key lets this patch replace itself when it is evaluated again, and leave all others alone.
listen = { |prefix, address, act, show|
	OSCdef((key ++ prefix ++ address).asSymbol, { |message|
		act.(*message.drop(1));
		{ if(window.isClosed.not) { show.(*message.drop(1)) } }.defer;
	}, if(address == "problem") { "/livedetect" } { prefix } ++ "/" ++ address, recvPort: $osc)
};

// Each stream has a section. ~tell, ~record and the like are those of the last.
section = { |title, prefix, sounds, features|
	var rows = GridLayout(), lights = (), faders = (), news = text.(""), labels, away;
	var tell = ~tell = { |verb ...arguments| daemon.sendMsg(prefix ++ "/" ++ verb, *arguments) };
	var record = ~record = { |index| tell.("teach/start", labels !? (_[index]) ? sounds[index][\\label]) };
	var state = ~state = text.("livedetect is not running.");
	var save = ~save = button.("Save", { tell.("teach/save") });
	var name = TextField().action_({ |field| tell.("teach/start", field.string) });
	sounds.keys.asArray.sort.do { |index, row|
		lights[index] = View().fixedSize_(20@20).background_(Color.gray);
		faders[index] = LevelIndicator().fixedSize_(140@20).warning_(1).critical_(1);
		[text.(sounds[index][\\label]), lights[index], faders[index], button.("Record", { record.(index) })]
		.do { |view, column| rows.add(view, row, column) };
	};
	rows.setRowStretch(sounds.size, 1);
	listen.(prefix, "onset", { |label, index, velocity|
		sounds[index] !? { |sound| sound[\\action].(velocity); ping.(sound[\\hertz], velocity) }
	}, { |label, index| lights[index] !? (_.background_(Color.green(0.7))) });
	listen.(prefix, "offset", { |label, index|
		sounds[index] !? { |sound| sound[\\action].(0) }
	}, { |label, index| lights[index] !? (_.background_(Color.gray)) });
	listen.(prefix, "levels", { |...levels| ~levels = levels }, { |...levels|
		faders.keysValuesDo { |index, fader| fader.value = levels[index] ? 0 }
	});
	features.keysValuesDo { |feature, action|
		listen.(prefix, feature.asString, { |...values| action.(*values.drop(if(feature == \\timbre) { 1 } { 0 })) })
	};
	listen.(prefix, "labels", { |...names| labels = ~labels = names });
	listen.(prefix, "teaching", nil, { |...words| news.string = words.join(" ") });
	listen.(prefix, "problem", nil, { |problem| news.string = problem });
	listen.(prefix, "snapshot", nil, { |action, title| if(action != \\erased) { piece.string = title } });
	listen.(prefix, "status", nil, { |now|
		state.string = "The daemon is %.".format(now);
		away.stop;
		away = fork({ $gone.wait; if(window.isClosed.not) { state.string = "livedetect is not running." } }, AppClock);
	});
	tell.("labels");
	VLayout(
		HLayout(text.(title), state, nil, save),
		HLayout(text.("$how_to_record"), name, button.("Stop", { tell.("teach/stop") })),
		news,
		ScrollView().canvas_(View().layout_(rows))
	)
};

steps = ~steps = $steps.collect { |step| button.(step, { daemon.sendMsg("/livedetect/" ++ step.toLower) }) };
Library.at(\\livedetect, key.asSymbol) !? { |old| if(old.isClosed.not) { old.close } };
window = ~window = Window("livedetect", Rect(100, 100, 560 * streams.size.min(2), 480)).layout_(VLayout(
	HLayout(*steps ++ [piece, nil]),
	HLayout(*streams.collect { |each| section.(*each) }.asArray)
)).front;
Library.put(\\livedetect, key.asSymbol, window);
$playing)
""")
_PLAYING = Template("""
s.waitForBoot {
	SynthDef(\\ping, { |hertz, amp|
		Out.ar(0, SinOsc.ar(hertz) * amp * Env.perc(0.003, $seconds).ar(Done.freeSelf) ! 2)
	}).add;
	s.sync;
	ping = ~ping = { |hertz, velocity| Synth(\\ping, [\\hertz, hertz, \\amp, $gain * velocity]) };
};
""")


def _string(text: str) -> str:
    return '"' + text.replace("\\", "\\\\").replace('"', '\\"') + '"'


def _sounds(outline: Outline) -> str:
    """Return the lines that declare a stream, its sounds and its features."""
    lines = [
        f"~sound.({index}, {_string(outline.slots[index])}, {outline.hertz(index)}, {{ |velocity| }});"
        for index in outline.indices
    ]
    groups = ["\n".join(lines[at : at + MOST_IN_A_FUNCTION]) for at in range(0, len(lines), MOST_IN_A_FUNCTION)]
    stream = f'stream.("{outline.stream}", "{outline.prefix}");'
    features = [
        f"~feature.(\\{name}, {{ |{'...' * (name == 'chroma')}{', '.join(values)}| }});"
        for name, values in FEATURES.items()
    ]
    return "\n".join([stream, *(f"value {{\n{group}\n}};" for group in (*groups, "\n".join(features)))])


def write(*outlines: Outline, tones: bool = True) -> str:
    first = outlines[0]
    return _LISTENING.substitute(
        heading=first.heading if tones else first.how_to_run,
        how_to_record=HOW_TO_RECORD,
        features_heading=FEATURES_HEADING,
        control=first.control,
        osc=first.osc,
        key=" ".join([str(first.osc), *(outline.title for outline in outlines)]),
        steps="[" + ", ".join(map(_string, STEPS)) + "]",
        gone=GONE_MS / 1000,
        sounds="\n".join(map(_sounds, outlines)),
        playing=_PLAYING.substitute(seconds=PING_MS / 1000, gain=PING_GAIN) if tones else "",
    )
