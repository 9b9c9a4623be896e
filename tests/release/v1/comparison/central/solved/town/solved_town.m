function mpc = solved_town
% Solved by tieline. Region town.
% Rows of `gen` after the first 2 are the injections of ties and DC lines, or a slack unit.
% A closed switch has x = 1e-6.
%
% A feeder of three buses, made up for these tests.

mpc.version = '2';
mpc.baseMVA = 10;

%	bus_i	type	Pd	Qd	Gs	Bs	area	Vm	Va	baseKV	zone	Vmax	Vmin
mpc.bus = [
	1	3	0	0	0	0	1	1.0334161354312472	-3.464482053653949	20	1	1.05	0.95;
	2	1	2.7	0.9	0	0	1	1.0295077818566056	-3.8011343964639126	20	1	1.05	0.95;
	3	1	1.8	0.45	0	0	1	1.0299402498209915	-3.9578819895498296	20	1	1.05	0.95;
];

%	bus	Pg	Qg	Qmax	Qmin	Vg	mBase	status	Pmax	Pmin	Pc1	Pc2	Qc1min	Qc1max	Qc2min	Qc2max
mpc.gen = [
	1	0	0	10	-10	1	10	0	10	0	0	0	0	0	0	0	0	0	0	0	0;
	3	1.19971819323771	0.9999825806713882	1	-1	1.0299402498209915	10	1	2	0	0	0	0	0	0	0	0	0	0	0	0;
	1	3.3119325502971915	0.37269406339861916	0.37269406339861916	0.37269406339861916	1.0334161354312472	10	1	3.3119325502971915	3.3119325502971915	0	0	0	0	0	0	0	0	0	0	0;
];

%	fbus	tbus	r	x	b	rateA	rateB	rateC	ratio	angle	status	angmin	angmax
mpc.branch = [
	1	2	0.01	0.02	0	12	0	0	0	0	1	-360	360	3.3119325502971915	0.37269406339861916	-3.3015314927285035	-0.3518919482612437;
	2	3	0.02	0.03	0	0	0	0	0	0	1	-360	360	0.6015314928120568	-0.5481080515993697	-0.6002818067089268	0.5499825807540647;
];

%	model	startup	shutdown	n
mpc.gencost = [
	2	0	0	3	0	20	0;
	2	0	0	3	4	21	0;
	2	0	0	2	0	0	0;
];

mpc.success = 1;
