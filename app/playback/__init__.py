"""The models behind the playback window, free of Qt: the player, the timeline's plot and the captions."""
