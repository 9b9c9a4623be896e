"""The tables `res_*` of a pandapower net, with the signs and indices of pandapower."""
