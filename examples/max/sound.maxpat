{"patcher": {
 "fileversion": 1,
 "appversion": {"major": 8, "minor": 0, "revision": 0, "architecture": "x64", "modernui": 1},
 "classnamespace": "box",
 "rect": [60, 80, 640, 420],
 "boxes": [
  {"box": {"id": "obj-1", "maxclass": "comment", "numinlets": 1, "numoutlets": 0, "patching_rect": [20, 10, 600, 20], "text": "In a terminal first: livedetect run drums. The loudest level opens the tone, and each onset's centroid tunes it."}},
  {"box": {"id": "obj-2", "maxclass": "newobj", "numinlets": 1, "numoutlets": 7, "patching_rect": [20, 45, 156, 22], "text": "livedetect 9000 9001", "outlettype": ["", "", "", "", "", "", ""]}},
  {"box": {"id": "obj-3", "maxclass": "newobj", "numinlets": 3, "numoutlets": 3, "patching_rect": [20, 85, 317, 22], "text": "route /livedetect/levels /livedetect/timbre", "outlettype": ["", "", ""]}},
  {"box": {"id": "obj-4", "maxclass": "newobj", "numinlets": 2, "numoutlets": 2, "patching_rect": [20, 125, 86, 22], "text": "maximum 0.", "outlettype": ["", ""]}},
  {"box": {"id": "obj-5", "maxclass": "newobj", "numinlets": 2, "numoutlets": 1, "patching_rect": [20, 165, 51, 22], "text": "* 0.3", "outlettype": [""]}},
  {"box": {"id": "obj-6", "maxclass": "newobj", "numinlets": 2, "numoutlets": 1, "patching_rect": [20, 205, 86, 22], "text": "pack 0. 20", "outlettype": [""]}},
  {"box": {"id": "obj-7", "maxclass": "newobj", "numinlets": 2, "numoutlets": 2, "patching_rect": [20, 245, 51, 22], "text": "line~", "outlettype": ["signal", ""]}},
  {"box": {"id": "obj-8", "maxclass": "newobj", "numinlets": 2, "numoutlets": 2, "patching_rect": [220, 125, 72, 22], "text": "zl nth 4", "outlettype": ["", ""]}},
  {"box": {"id": "obj-9", "maxclass": "newobj", "numinlets": 2, "numoutlets": 1, "patching_rect": [220, 165, 44, 22], "text": "/ 4.", "outlettype": [""]}},
  {"box": {"id": "obj-10", "maxclass": "newobj", "numinlets": 2, "numoutlets": 1, "patching_rect": [220, 205, 86, 22], "text": "cycle~ 220", "outlettype": ["signal"]}},
  {"box": {"id": "obj-11", "maxclass": "newobj", "numinlets": 2, "numoutlets": 1, "patching_rect": [20, 295, 30, 22], "text": "*~", "outlettype": ["signal"]}},
  {"box": {"id": "obj-12", "maxclass": "ezdac~", "numinlets": 2, "numoutlets": 0, "patching_rect": [20, 335, 45, 45]}}
 ],
 "lines": [
  {"patchline": {"source": ["obj-2", 6], "destination": ["obj-3", 0]}},
  {"patchline": {"source": ["obj-3", 0], "destination": ["obj-4", 0]}},
  {"patchline": {"source": ["obj-4", 0], "destination": ["obj-5", 0]}},
  {"patchline": {"source": ["obj-5", 0], "destination": ["obj-6", 0]}},
  {"patchline": {"source": ["obj-6", 0], "destination": ["obj-7", 0]}},
  {"patchline": {"source": ["obj-3", 1], "destination": ["obj-8", 0]}},
  {"patchline": {"source": ["obj-8", 0], "destination": ["obj-9", 0]}},
  {"patchline": {"source": ["obj-9", 0], "destination": ["obj-10", 0]}},
  {"patchline": {"source": ["obj-7", 0], "destination": ["obj-11", 0]}},
  {"patchline": {"source": ["obj-10", 0], "destination": ["obj-11", 1]}},
  {"patchline": {"source": ["obj-11", 0], "destination": ["obj-12", 0]}},
  {"patchline": {"source": ["obj-11", 0], "destination": ["obj-12", 1]}}
 ]
}}
