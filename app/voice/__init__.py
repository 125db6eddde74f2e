"""Spoken questions and announcements, and spoken answers.

`voice.Voice` is the way in. Speech is made and played in the child process `worker`, which `supervisor` keeps alive.
Answers are recognised in the child process `hearing`, which `listener` commands.
"""
