"""Keep each parameter's own type in the API page, where a docstring describes several at once."""

import griffe


class OwnTypes(griffe.Extension):
    """Under an untyped `a, b, c`, the docstring parser gives all three the type of `a`."""

    def on_function(self, *, func: griffe.Function, **_: object) -> None:
        signature = {parameter.name: parameter for parameter in func.parameters}
        for section in func.docstring.parsed if func.docstring else ():
            if section.kind is not griffe.DocstringSectionKind.parameters:
                continue
            for entry in section.value:
                if own := signature.get(entry.name):
                    entry.value = own.default
                    if any(entry.annotation is each.annotation for each in signature.values()):
                        entry.annotation = own.annotation
