"""Readers and writers of users' files: rigs, scenes, meshes, point clouds, spreadsheets and weights.

A file is accepted however its editor saved it. Whatever is wrong with one is raised as an `InputError` that
names the file, the place, the cause and the valid choices.
"""
