"""Playback's captions for a recording and its events. They may hold users' text, so show them as plain text."""

from app.recording.reader import Recording
from app.recording.tick import Event
from vr.status.badge import clock_text

# The most telling first: where marks crowd, those get the room.
_KINDS = {
    "marker": ("M", ""),
    "collision": ("X", "Collision"),
    "verdict": ("=", "Result"),
    "stop": ("!", "Stopped"),
    "question": ("?", "Question"),
    "answer": ("B", "Answer"),
    "grasp": ("G", "Grasped"),
    "release": ("R", "Released"),
    "engine": ("E", "Engine"),
    "reset": ("0", "Reset"),
    "demo": ("D", "Simulated operator"),
    "resume": ("", "Resumed"),
    "guard": ("", "Guard"),
    "mode": ("", "Mode"),
    "assist": ("", "Assist pressed"),
}
_RANKS = {kind: rank for rank, kind in enumerate(_KINDS)}
_LONGEST = 300


def symbol(event: Event) -> str:
    """Return the character on an event's mark in the timeline. Frequent kinds have none, and get a plain line."""
    if event.kind == "answer":
        return {"yes": "Y", "no": "N"}.get(event.text, "B")
    return _KINDS.get(event.kind, ("", ""))[0]


def rank(event: Event) -> int:
    """Return an event's priority where marks crowd each other: 0 is the most important."""
    return _RANKS.get(event.kind, len(_RANKS))


def event_line(event: Event) -> str:
    """Return one line with an event's time, what happened and to which arm."""
    title = _KINDS.get(event.kind, ("", event.kind))[1]
    text = ": ".join(filter(None, (title, " ".join(str(event.text).split())[:_LONGEST]))) or "Marker"
    return f"{clock_text(event.time, 1)}  {text}" + (f" ({event.arm} arm)" if event.arm else "")


def facts(recording: Recording) -> list[tuple[str, str]]:
    """Return captions and texts for when a recording was made, and its scene, rig, engines and operator."""
    header, events = recording.header, recording.events
    engines = dict.fromkeys([header.setup.assist, *(each.text for each in events if each.kind == "engine")])
    demo = {each.text == "on" for each in events if each.kind == "demo"} | {header.simulated_operator}
    operator = "Simulated in part" if len(demo) > 1 else "Simulated" if True in demo else "Not simulated"
    return [
        ("Recorded", f"{header.started:%Y-%m-%d %H:%M:%S %z}"),
        ("Scene", header.scene.name + (f" · {header.task.name}" if header.task else "")),
        ("Rig", f"{header.rig.name}, {'simulated' if header.simulated_robot else 'real'}"),
        ("Engine", ", ".join(filter(None, engines)) + ("" if header.setup.guard else "; guard off")),
        ("Operator", operator),
    ]


def flaws(recording: Recording) -> list[str]:
    """Return a warning if the recording was cut off, and one for the damage that has been met so far."""
    found = []
    if not recording.complete:
        found.append(f"Cut off, or still being written: it plays up to {clock_text(recording.duration, 1)}")
    if damaged := sorted(recording.damaged):
        places = ", ".join(clock_text(time, 1) for time in damaged[:3]) + (", …" if damaged[3:] else "")
        found.append(f"Damaged: half a second is left out at {places}")
    return found
