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
	1	3	0	0	0	0	1	1.033416210199772	-3.4644822492786944	20	1	1.05	0.95;
	2	1	2.7	0.9	0	0	1	1.0295078894586462	-3.8011354391883465	20	1	1.05	0.95;
	3	1	1.8	0.45	0	0	1	1.029940406225022	-3.957884809392482	20	1	1.05	0.95;
];

%	bus	Pg	Qg	Qmax	Qmin	Vg	mBase	status	Pmax	Pmin	Pc1	Pc2	Qc1min	Qc1max	Qc2min	Qc2max
mpc.gen = [
	1	0	0	10	-10	1	10	0	10	0	0	0	0	0	0	0	0	0	0	0	0;
	3	1.199718189389427	0.9999993906124377	1	-1	1.029940406225022	10	1	2	0	0	0	0	0	0	0	0	0	0	0	0;
	1	3.3119325757121145	0.3726772792933236	0.3726772792933236	0.3726772792933236	1.033416210199772	10	1	3.3119325757121145	3.3119325757121145	0	0	0	0	0	0	0	0	0	0	0;
];

%	fbus	tbus	r	x	b	rateA	rateB	rateC	ratio	angle	status	angmin	angmax
mpc.branch = [
	1	2	0.01	0.02	0	12	0	0	0	0	1	-360	360	3.3119325757121145	0.3726772792933236	-3.3015315312052507	-0.351875190279597;
	2	3	0.02	0.03	0	0	0	0	0	0	1	-360	360	0.6015315312052355	-0.5481248097204401	-0.6002818106105711	0.5499993906124367;
];

%	model	startup	shutdown	n
mpc.gencost = [
	2	0	0	3	0	20	0;
	2	0	0	3	4	21	0;
	2	0	0	2	0	0	0;
];

mpc.success = 1;
