"""Reading our HTML reports as a browser would."""

import base64
import csv
import io
from html.parser import HTMLParser
from xml.etree import ElementTree


class Report(HTMLParser):
    """`files` holds what the page offers for download, by name."""

    def __init__(self, path):
        super().__init__()
        self.elements, self.files, self.text = [], {}, ""
        self.tables = []  # each is a list of rows, and a row is a list of its cells' texts
        self._in_cell = False
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        attributes = dict(attributes)
        self.elements.append((tag, attributes))
        if tag == "table":
            self.tables.append([])
        elif tag == "tr":
            self.tables[-1].append([])
        elif tag in ("td", "th"):
            self.tables[-1][-1].append("")
            self._in_cell = True
        if "download" in attributes:
            self.files[attributes["download"]] = base64.b64decode(attributes["href"].split(",")[1])

    def handle_endtag(self, tag):
        if tag in ("td", "th"):
            self._in_cell = False

    def handle_data(self, data):
        self.text += data
        if self._in_cell:
            self.tables[-1][-1][-1] += data

    def rows(self, chart):
        return list(csv.DictReader(io.StringIO(self.files[f"{chart}.csv"].decode())))

    def labels(self, chart):
        return {each.text for each in ElementTree.fromstring(self.files[f"{chart}.svg"]).findall(".//{*}text")}

    def assert_self_contained(self, *charts):
        assert set(self.files) == {f"{chart}.{suffix}" for chart in charts for suffix in ("svg", "pdf", "csv")}
        assert all(self.files[f"{chart}.pdf"].startswith(b"%PDF") for chart in charts)
        assert not {"script", "link", "iframe"} & {tag for tag, _ in self.elements}
        sources = [attributes["src"] for _, attributes in self.elements if "src" in attributes]
        assert [source.split(";")[0] for source in sources] == ["data:image/svg+xml"] * len(charts)
