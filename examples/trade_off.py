"""The trade-off between flowtime and makespan: `python examples/trade_off.py [jobs]`.

A common hard deadline caps the makespan. Lowering it step by step gives every schedule that no other beats in both.
"""

import sys

import fsjax

jobs = int(sys.argv[1]) if len(sys.argv) > 1 else 10
shop, deadline = fsjax.Instance(fsjax.read("ta001").processing[:jobs]), None

print("makespan  flowtime")
while (result := fsjax.solve(shop.replace(hard_deadline=[deadline] * jobs), "flowtime")).status == "optimal":
    makespan = result.schedule.end.max()
    print(f"{makespan:8}  {result.value:8}")
    deadline = makespan - 1
print(f"a makespan of {deadline} is {result.status}")
