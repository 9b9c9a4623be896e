function mpc = region_2
% region_2.m: written by `tieline split`. The next split into this folder replaces it.
% Region region_2 of east.m. Its ties are in system.toml.
% Three buses in a row, made up for these tests.

mpc.version = '2';
mpc.baseMVA = 100;

%	bus_i	type	Pd	Qd	Gs	Bs	area	Vm	Va	baseKV	zone	Vmax	Vmin
mpc.bus = [
	12	2	0	0	0	0	1	1	0	110	1	1.06	0.94;
];

%	bus	Pg	Qg	Qmax	Qmin	Vg	mBase	status	Pmax	Pmin	Pc1	Pc2	Qc1min	Qc1max	Qc2min	Qc2max
mpc.gen = [
	12	0	0	60	-60	1	100	1	100	10;
];

%	fbus	tbus	r	x	b	rateA	rateB	rateC	ratio	angle	status	angmin	angmax
mpc.branch = [
];

%	model	startup	shutdown	n
mpc.gencost = [
	2	0	0	3	0.05	22	0;
];
