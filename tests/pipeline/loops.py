"""The loops of a lowered program. On a GPU, each of their trips launches kernels."""

import re
from functools import cache


def loop_trips(lowered):
    """How often each loop's body runs. A loop that ends when its data do counts one trip."""
    functions = {each.sym_name.value: each for each in lowered.compiler_ir().body.operations}

    @cache
    def of_function(name):
        return within(functions[name])

    def within(operation):
        blocks = (block for region in operation.regions for block in region.blocks)
        return [n for block in blocks for each in block.operations for n in of(each.operation)]

    def of(operation):
        if operation.name == "func.call":
            return of_function(operation.attributes["callee"].value)
        if operation.name != "stablehlo.while":
            return within(operation)
        # A scan's condition is its length, a comparison of the counter with that, and the return.
        first, *rest = operation.regions[0].blocks[0].operations
        is_scan = len(rest) == 2 and first.operation.name == "stablehlo.constant"
        trips = int(re.search(r"<(\d+)>", str(first.attributes["value"]))[1]) if is_scan else 1
        return [trips * inner for inner in (1, *within(operation))]

    return of_function("main")
