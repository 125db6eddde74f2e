"""User studies, with people or with simulated participants.

`study_file` reads a `design`. `controller` takes a person through it and `simulation` runs simulated participants.
Both write to a `results` folder, with a `journal` for each participant, from which `report` is made.
"""
