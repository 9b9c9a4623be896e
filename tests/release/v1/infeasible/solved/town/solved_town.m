function mpc = solved_town
% Solved by tieline. Region town.
% NO SOLUTION: the run ended as infeasible. This is its last iterate.
% Rows of `gen` after the first 2 are the injections of ties and DC lines, or a slack unit.
% A closed switch has x = 1e-6.
%
% A feeder of three buses, made up for these tests.

mpc.version = '2';
mpc.baseMVA = 10;

%	bus_i	type	Pd	Qd	Gs	Bs	area	Vm	Va	baseKV	zone	Vmax	Vmin
mpc.bus = [
	1	3	0	0	0	0	1	1.0265088484833877	0	20	1	1.05	0.95;
	2	1	6	2	0	0	1	1.017031691219291	-0.5047034122328407	20	1	1.05	0.95;
	3	1	4	1	0	0	1	1.017031447960589	-0.5047239354467612	20	1	1.05	0.95;
];

%	bus	Pg	Qg	Qmax	Qmin	Vg	mBase	status	Pmax	Pmin	Pc1	Pc2	Qc1min	Qc1max	Qc2min	Qc2max
mpc.gen = [
	1	0	0	10	-10	1	10	0	10	0	0	0	0	0	0	0	0	0	0	0	0;
	3	1.999999946	0.9999998524021905	1	-1	1.017031447960589	10	1	2	0	0	0	0	0	0	0	0	0	0	0	0;
	1	5.632230461903675	2.0683293694674036	2.0683293694674036	2.0683293694674036	1.0265088484833877	10	1	5.632230461903675	5.632230461903675	0	0	0	0	0	0	0	0	0	0	0;
];

%	fbus	tbus	r	x	b	rateA	rateB	rateC	ratio	angle	status	angmin	angmax
mpc.branch = [
	1	2	0.01	0.02	0	12	0	0	0	0	1	-360	360	5.632230461903675	2.0683293694674036	-5.598065795632185	-2.0000000369244244;
	2	3	0.02	0.03	0	0	0	0	0	0	1	-360	360	0.00012356249542470763	9.22948509055516e-8	-0.00012356246590346684	-9.225056904435879e-8;
];

%	model	startup	shutdown	n
mpc.gencost = [
	2	0	0	3	0	20	0;
	2	0	0	3	4	21	0;
	2	0	0	2	0	0	0;
];

mpc.success = 0;
