"""A document as one HTML page, which prints with numbered pages and has no scripts."""

import base64
import re
from html import escape

from voronoicontour.design.basis.document import Block, Document, Picture, Table, Text, numbered
from voronoicontour.view.labels import printable_text
from voronoicontour.view.report.page import html_page

_STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; color: #1c2330; max-width: 900px; margin: 2em auto;
  padding: 0 1em; overflow-wrap: break-word; print-color-adjust: exact }
h1 { font-size: 1.9em; line-height: 1.2; margin: 0 0 .6em }
h2 { font-size: 1.4em; margin: 1.6em 0 .5em; border-bottom: 2px solid #1c2330 }
h3 { font-size: 1.1em; margin: 1.3em 0 .3em }
p { margin: .5em 0 } a { color: inherit; text-decoration: none }
nav { columns: 2; margin-bottom: 1em } nav p { margin: .1em 0 } nav .under { padding-left: 1.2em }
nav div { break-inside: avoid; margin-bottom: .3em }
figure { margin: 1.1em 0 } figcaption { margin: .3em 0 } img { display: block; width: 100% }
.scroll { overflow-x: auto } .note { color: #4a5160; font-size: .9em; margin: .3em 0 }
table { border-collapse: collapse; width: 100%; font-variant-numeric: tabular-nums }
th, td { padding: .15em .4em; text-align: right; vertical-align: top }
thead { border-top: 1.5px solid; border-bottom: 1.5px solid } thead th { vertical-align: bottom }
th[scope=colgroup] { text-align: center; border-bottom: 1px solid #9aa0aa;
  border-left: 6px solid white }
thead tr + tr th, tbody td, tbody th { white-space: nowrap }
tbody tr { border-bottom: 1px solid #e1e3e8 } tbody th { font-weight: normal }
tbody th, thead tr:first-child th:first-child, .words td, .words th { text-align: left }
.words td, .words tbody th { white-space: normal }
.words tbody th { min-width: 9em; max-width: 22em }
.total tbody tr:last-child * { font-weight: 600 } .dense { font-size: .88em }
.blank td, .blank tbody th { height: 2.2em; vertical-align: bottom; width: 25% }
.lack { color: #5b6270; font-style: italic; font-size: .9em; white-space: nowrap }
.item { display: list-item; margin: .3em 0 .3em 1.3em }
.warning { border-left: 4px solid #e69f00; background: #fdf7e8; padding: .3em .7em }
.equation { text-align: center; font-family: serif; font-size: 1.1em }
.code { font-family: monospace; background: #f4f5f7; padding: .7em; overflow-wrap: anywhere }
.code span { display: inline-block }
@page { size: A4; margin: 18mm 16mm;
  @bottom-right { content: "Page " counter(page) " of " counter(pages); font: 8pt sans-serif } }
@media print {
  body { font-size: 9.5pt; margin: 0; padding: 0; max-width: none } .scroll { overflow: visible }
  .code span { display: block } .code span:not(:last-child)::after { content: " \\\\" }
  header { break-after: page } section:last-of-type { break-inside: avoid }
  figure, tr, p { break-inside: avoid } figure.long { break-inside: auto }
  h2, h3, h2 + p, h3 + p, figure.long figcaption { break-after: avoid }
}
"""
_POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data:"
# A table of more rows may run over the end of a page, and one of so many columns has smaller type.
_LONG, _DENSE = 28, 10
_LINE = 76


def page_html(document: Document) -> str:
    """Return the page: the title page with its contents, then the chapters."""
    contents, chapters = "", ""
    for number, chapter in enumerate(document.chapters, 1):
        blocks = numbered(chapter, number)
        title = f"{number} {escape(chapter.title)}"
        contents += f'<div><p><a href="#s{number}"><b>{title}</b></a></p>'
        for label, block in blocks:
            if label and isinstance(block, Text):
                link = f'<a href="#s{label}">{label} {escape(block.words)}</a>'
                contents += f'<p class="under">{link}</p>'
        contents += "</div>"
        body = "\n".join(_block_html(*each) for each in blocks)
        chapters += f'<section><h2 id="s{number}">{title}</h2>\n{body}</section>\n'
    front = "\n".join(_block_html("", block) for block in document.front)
    title = printable_text(document.title)
    # In a style sheet, a character is safe as its code.
    quoted = "".join(f"\\{ord(letter):06x}" for letter in title[:90])
    footer = f'@page {{ @bottom-left {{ content: "{quoted}"; font: 8pt sans-serif }} }}'
    body = f"<header><h1>{escape(title)}</h1>{front}<h3>Contents</h3><nav>{contents}</nav></header>"
    return html_page(title, _POLICY, _STYLE + footer, body + chapters)


def _block_html(label: str, block: Block) -> str:
    if isinstance(block, Text):
        if block.kind == "heading":
            return f'<h3 id="s{label}">{label} {escape(block.words)}</h3>'
        words = _command_html(block.words) if block.kind == "code" else escape(block.words)
        return f'<p class="{block.kind}">{words}</p>'
    caption = f"<b>{label}.</b> {escape(block.title)}" if label else f"<b>{escape(block.title)}</b>"
    caption = f"<figcaption>{caption}</figcaption>"
    if isinstance(block, Picture):
        source = f"data:image/svg+xml;base64,{base64.b64encode(block.draw()).decode()}"
        return f'<figure><img alt="{label}" src="{source}">{caption}</figure>'
    note = f'<p class="note">{escape(block.note)}</p>' * bool(block.note)
    kind = "long" if len(block.rows) > _LONG else "short"
    return f'<figure class="{kind}">{caption}{_table_html(block)}{note}</figure>'


def _command_html(command: str) -> str:
    """Return a command that is one line on a screen, and in print has lines that end in \\."""
    lines = [""]
    for option in re.findall(r"""(?:'[^']*'|"[^"]*"|[^'" ]| (?!-))+""", command):
        if len(lines[-1]) + len(option) > _LINE and lines[-1]:
            lines.append("")
        lines[-1] = f"{lines[-1]} {option}".lstrip()
    return " ".join(f"<span>{escape(line)}</span>" for line in lines)


def _table_html(table: Table) -> str:
    upper = lower = ""
    depth = 2 if any(columns for _, columns in table.headings) else 1
    for heading, columns in table.headings:
        span = f'scope="colgroup" colspan="{len(columns)}"' if columns else f'rowspan="{depth}"'
        upper += f"<th {span}>{escape(heading)}</th>"
        lower += "".join(f'<th scope="col">{escape(each)}</th>' for each in columns)
    body = ""
    for first, *rest in table.rows:
        body += f'<tr><th scope="row">{escape(str(first))}</th>'
        for cell in rest:
            lacking = isinstance(cell, str) and table.total
            body += f"<td{' class=lack' * lacking}>{escape(str(cell))}</td>"
        body += "</tr>"
    kinds = {
        "words": table.words,
        "total": table.total,
        "dense": len(table.rows[0]) >= _DENSE,
        "blank": all(cell == "" for row in table.rows for cell in row[1:]),
    }
    head = f"<thead><tr>{upper}</tr>{f'<tr>{lower}</tr>' * bool(lower)}</thead>"
    classes = " ".join(name for name, applies in kinds.items() if applies)
    return f'<div class="scroll"><table class="{classes}">{head}<tbody>{body}</tbody></table></div>'
