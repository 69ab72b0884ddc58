"""A model of YAMNet's shape for LiteRT to run, in which a few classes each answer to one pure tone."""

import flatbuffers
import numpy as np
from ai_edge_litert import schema_py_generated as schema

from livedetect.tracking.common import yamnet
from livedetect.tracking.common.sounds import class_names

HERTZ = {"Speech": 300, "Bark": 500, "Meow": 700, "Knock": 900, "Sneeze": 1100, "Cough": 1300}


def toy_tone(name, seconds, gain=0.05, rate=48000):
    return np.float32(gain * np.sin(2 * np.pi * HERTZ[name] * np.arange(round(seconds * rate)) / rate))


def toy_yamnet(classes=yamnet.CLASSES):
    """Return the file. A class's log odds are -6, plus 20 times its tone's share of the window's power."""
    phases = 2 * np.pi * np.outer(list(HERTZ.values()), np.arange(yamnet.WINDOW)) / yamnet.RATE
    waves = np.concatenate((np.sin(phases), np.cos(phases))) * np.sqrt(2) / yamnet.WINDOW / yamnet.LEVEL
    weights = np.zeros((classes, len(waves)))
    for tone, name in enumerate(HERTZ):
        weights[class_names().index(name), [tone, tone + len(HERTZ)]] = 20
    graph = schema.SubGraphT(tensors=[], operators=[])
    model = schema.ModelT(version=3, subgraphs=[graph], buffers=[schema.BufferT()], operatorCodes=[])

    def tensor(shape, values=None):
        data = None if values is None else np.frombuffer(np.float32(values).tobytes(), np.uint8)
        model.buffers.append(schema.BufferT(data=data))
        graph.tensors.append(schema.TensorT(shape=shape, buffer=len(model.buffers) - 1, name=f"{len(graph.tensors)}"))
        return len(graph.tensors) - 1

    def operation(name, size, *inputs):
        code = getattr(schema.BuiltinOperator, name)
        model.operatorCodes.append(schema.OperatorCodeT(deprecatedBuiltinCode=code, builtinCode=code))
        output = tensor([1, size])
        graph.operators.append(schema.OperatorT(len(model.operatorCodes) - 1, list(inputs), [output]))
        return output

    graph.inputs = [tensor([yamnet.WINDOW])]
    amplitudes = operation("FULLY_CONNECTED", len(waves), *graph.inputs, tensor(waves.shape, waves), -1)
    powers = operation("SQUARE", len(waves), amplitudes)
    biases = tensor([classes], np.full(classes, -6))
    odds = operation("FULLY_CONNECTED", classes, powers, tensor(weights.shape, weights), biases)
    graph.outputs = [operation("LOGISTIC", classes, odds)]
    builder = flatbuffers.Builder()
    builder.Finish(model.Pack(builder), b"TFL3")
    return bytes(builder.Output())
