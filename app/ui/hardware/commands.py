"""What the buttons and the menu do with real arms."""

from app.runtime.pendant import Pendant
from app.ui.workbench import Workbench
from robot.drivers.hardware.messages import Phase


class Commands:
    """Each does nothing in simulation, or while another session is loading."""

    def __init__(self, workbench: Workbench) -> None:
        self._workbench = workbench

    @property
    def pendant(self) -> Pendant | None:
        """The real arms, if they can be given orders."""
        workbench = self._workbench
        if workbench.session is None or not workbench.started or workbench.progress is not None:
            return None
        return workbench.session.pendant

    @property
    def phase(self) -> Phase | None:
        """Where they stand."""
        return self.pendant.status.phase if self.pendant else None

    @property
    def can_home(self) -> bool:
        """Whether they are enabled and not stopped."""
        session = self._workbench.session
        return self.phase is Phase.ON and session is not None and session.snapshot.guard.halt is None

    def enable(self) -> None:
        """Take control."""
        if self.pendant:
            self.pendant.enable()

    def disable(self) -> None:
        """Brake, and give up control."""
        if self.pendant:
            self.pendant.disable()

    def recover(self) -> None:
        """Clear a fault."""
        if self.pendant:
            self.pendant.recover()

    def home(self) -> None:
        """Set off for the home posture."""
        if self.pendant:
            self.pendant.home()

    def set_speed(self, share: float) -> None:
        """Choose a share of the speed limits."""
        if self.pendant:
            self.pendant.set_speed(share)
