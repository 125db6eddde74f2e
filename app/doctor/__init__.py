"""The checks of `tandem doctor`.

A check is a function that yields `Finding`s; add yours to `app.doctor.checklist`. Import
third-party packages inside the function, because doctor has to run when they are what is broken.
"""
