function mpc = solved_east
% Solved by tieline. Region east.
% NO SOLUTION: the run ended as infeasible. This is its last iterate.
% Rows of `gen` after the first 1 are the injections of ties and DC lines, or a slack unit.
% A closed switch has x = 1e-6.
%
% Three buses in a row, made up for these tests.

mpc.version = '2';
mpc.baseMVA = 100;

%	bus_i	type	Pd	Qd	Gs	Bs	area	Vm	Va	baseKV	zone	Vmax	Vmin
mpc.bus = [
	11	1	25	8	0	0	1	1.0501625702114676	2.062387896190627	110	1	1.06	0.94;
	12	2	0	0	0	0	1	1.0599983294404034	2.886478438858452	110	1	1.06	0.94;
	13	3	35	12	0	0	1	1.035889927637977	1.1917066526454851	110	1	1.06	0.94;
];

%	bus	Pg	Qg	Qmax	Qmin	Vg	mBase	status	Pmax	Pmin	Pc1	Pc2	Qc1min	Qc1max	Qc2min	Qc2max
mpc.gen = [
	12	66.27641974177061	21.967217688158243	60	-60	1.0599983294404034	100	1	100	10	0	0	0	0	0	0	0	0	0	0	0;
	13	-5.639060265288791	-2.2049878454852294	-2.2049878454852294	-2.2049878454852294	1.035889927637977	100	1	-5.639060265288791	-5.639060265288791	0	0	0	0	0	0	0	0	0	0	0;
];

%	fbus	tbus	r	x	b	rateA	rateB	rateC	ratio	angle	status	angmin	angmax
mpc.branch = [
	11	12	0.02	0.07	0.01	0	0	0	0	0	1	-360	360	-24.999999999962597	-7.999999999874499	25.123405109469086	7.31869894200243;
	12	13	0.03	0.09	0.01	90	0	0	0	0	1	-360	360	41.15301463247202	14.648518746735794	-40.63906026528879	-14.20498784548523;
];

%	model	startup	shutdown	n
mpc.gencost = [
	2	0	0	3	0.05	22	0;
	2	0	0	2	0	0	0;
];

mpc.success = 0;
