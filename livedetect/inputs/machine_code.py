"""Gives the capture process its compiled callbacks without numba, which would nearly double its memory.

A short-lived process takes them from numba's cache, or compiles them, and hands over their machine code.
"""

import ctypes
import pickle
import sys
from typing import Any, NamedTuple

from livedetect.ipc.processes import start_module, take_output

# numba's code names helpers that raise errors and free arrays. A callback does neither, so any address will do.
_HELPER_PREFIXES = ("numba_", "NRT_", "Py", "_Py")
_ANY_ADDRESS = ctypes.cast(ctypes.pythonapi.Py_IsInitialized, ctypes.c_void_p).value


class _Linked(NamedTuple):
    address: int
    engine: Any  # it owns the memory at that address


_linked: dict[str, _Linked] = {}


def load_callbacks(*drivers: str) -> None:
    """Load the callbacks of these drivers, which `inputs.callbacks` names. It takes a second or more."""
    exporter = start_module(__name__, *drivers)
    exported, _ = exporter.communicate()
    if exporter.returncode:
        raise RuntimeError("its callback could not be compiled")
    for driver, parts in zip(drivers, pickle.loads(exported), strict=True):
        _linked[driver] = _link(*parts)


def callback_address(driver: str) -> int:
    if driver not in _linked:
        load_callbacks(driver)
    return _linked[driver].address


def _link(object_file: bytes, entry: str, unused_names: list[str]) -> _Linked:
    from llvmlite import binding

    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    for name in unused_names:
        binding.add_symbol(name, _ANY_ADDRESS)
    machine = binding.Target.from_triple(binding.get_process_triple()).create_target_machine(jit=True)
    engine = binding.create_mcjit_compiler(binding.parse_assembly(""), machine)
    engine.add_object_file(binding.ObjectFileRef.from_data(object_file))
    engine.finalize_object()
    return _Linked(engine.get_function_address(entry), engine)


def _export(driver: str) -> tuple[bytes, str, list[str]]:
    """Return a callback as an object file, its name in that, and the names in it that must only be linked."""
    from livedetect.inputs.callbacks import compiled_callback

    callback = compiled_callback(driver)
    library = callback._library  # only private names lead to code that has come from the cache
    module = library._get_module_for_linking().clone()
    module.get_function(callback.native_name).linkage = "external"
    unused_names = []
    for value in (*module.functions, *module.global_variables):
        if value.is_declaration and value.name.startswith(_HELPER_PREFIXES):
            value.name = f"unused_{value.name}"  # so that numba may still be imported beside it
            unused_names.append(value.name)
    return library.codegen._tm.emit_object(module), callback.native_name, unused_names


if __name__ == "__main__":
    with open(take_output(), "wb") as _output:
        pickle.dump([_export(driver) for driver in sys.argv[1:]], _output)
