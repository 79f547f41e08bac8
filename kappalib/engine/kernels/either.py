"""Either solver, chosen by the class of its workspace when the caller is compiled."""

from kappalib.engine.kernels import active_set, group_newton, groups
from kappalib.engine.kernels.compiling import by_class

Workspace = active_set.Workspace | group_newton.Workspace

descend = by_class(
    {active_set.Workspace: active_set.descend, group_newton.Workspace: groups.descend}
)
restart = by_class(
    {active_set.Workspace: active_set.restart, group_newton.Workspace: groups.restart}
)
