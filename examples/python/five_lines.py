"""The optimal power flow of a pandapower net. Needs pandapower."""

from pandapower.networks import case118

import tieline

net = case118()
tieline.runopp(net)
print(f"{net.res_cost:.2f} $/h\n{net.res_bus.head()}")
