"""Small studies to report on, and a report as a reader sees it."""

import csv
from html.parser import HTMLParser

from app.runtime.status import SUCCESS
from app.study.design import Condition, Study, StudyTask


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.folder, self.source = path.parent, path.read_text(encoding="utf-8")
        self.tags, self.attributes, self.text = set(), [], ""
        self.feed(self.source)
        self.text = " ".join(self.text.split())

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.attributes += attributes
        self.text += " "

    def handle_endtag(self, tag):
        self.text += " "

    def handle_data(self, data):
        self.text += data

    def rows(self, name, **where):
        with (self.folder / f"{name}.csv").open(encoding="utf-8-sig", newline="") as file:
            return [row for row in csv.DictReader(file) if where.items() <= row.items()]

    def column(self, name, column, **where):
        return [row[column] for row in self.rows(name, **where)]


def design(conditions, tasks, **more):
    return Study(
        "Test",
        tuple(Condition(name, "manual", "joystick") for name in conditions),
        tuple(StudyTask(name, "reach", None, (name,), "", 1000.0) for name in tasks),
        **{"order": "fixed"} | more,
    )


def attempt(journal, step, time, outcome=SUCCESS, reason="", **measures):
    journal.start(step)
    journal.end(step, outcome, reason, "physics", {"time_s": time, **measures})
