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
	1	3	0	0	0	0	1	1.0334162102022608	-3.4644822492642673	20	1	1.05	0.95;
	2	1	2.7	0.9	0	0	1	1.029507889464338	-3.801135439236038	20	1	1.05	0.95;
	3	1	1.8	0.45	0	0	1	1.0299404062355835	-3.9578848095771737	20	1	1.05	0.95;
];

%	bus	Pg	Qg	Qmax	Qmin	Vg	mBase	status	Pmax	Pmin	Pc1	Pc2	Qc1min	Qc1max	Qc2min	Qc2max
mpc.gen = [
	1	0	0	10	-10	1	10	0	10	0	0	0	0	0	0	0	0	0	0	0	0;
	3	1.199718189567084	0.9999993921695034	1	-1	1.0299404062355835	10	1	2	0	0	0	0	0	0	0	0	0	0	0	0;
	1	3.3119325755346756	0.37267727773540515	0.37267727773540515	0.37267727773540515	1.0334162102022608	10	1	3.3119325755346756	3.3119325755346756	0	0	0	0	0	0	0	0	0	0	0;
];

%	fbus	tbus	r	x	b	rateA	rateB	rateC	ratio	angle	status	angmin	angmax
mpc.branch = [
	1	2	0.01	0.02	0	12	0	0	0	0	1	-360	360	3.3119325755346756	0.37267727773540515	-3.3015315310300504	-0.35187518872615453;
	2	3	0.02	0.03	0	0	0	0	0	0	1	-360	360	0.6015315310302559	-0.5481248112734869	-0.6002818104327898	0.549999392169686;
];

%	model	startup	shutdown	n
mpc.gencost = [
	2	0	0	3	0	20	0;
	2	0	0	3	4	21	0;
	2	0	0	2	0	0	0;
];

mpc.success = 1;
