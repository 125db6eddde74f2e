"""An application that sets its arms moving, says so, and waits to be killed."""

import sys

from tests.devices.arms.lab import Lab

if __name__ == "__main__":
    sys.setswitchinterval(0.0005)
    lab = Lab(*sys.argv[1:])
    for number, _ in enumerate(sys.stdin):
        if number:  # it has been left hanging
            assert "got no target for 100 ms, and braked by itself" in lab.fault(), lab.halt
            lab.recover()
        lab.enable(speed=1.0)
        lab.under_way(left=[0, 0.15, 0], right=[0, -0.15, 0])
        print("moving", flush=True)
