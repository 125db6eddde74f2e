"""`tandem calibrate`: finding where a rig's cameras are. Nothing here commands an arm."""
