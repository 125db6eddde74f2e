"""Recordings: every tick of a run in an MCAP file. `docs/recordings.md` specifies the format.

Start at `reader` (`tandem.Recording`) or at `recorder`, which feeds `writer` from a running control loop. Beneath
them, `tick` and `header` say what a file holds, `codec` and `schema` encode a tick, and `container` finds the
chunks.
"""
