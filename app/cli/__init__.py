"""The `tandem` command, which only parses arguments and prints results.

Each command is a module named after it, with `add_arguments(parser)` and `run(arguments)`, and has a line in
`_COMMANDS` of `app.cli.main`. `run` returns the exit status. A `TandemError` becomes one line and status 2.
"""
