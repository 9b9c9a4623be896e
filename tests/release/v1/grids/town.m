function mpc = town
% A feeder of three buses, made up for these tests.
mpc.version = '2';
mpc.baseMVA = 10;
mpc.bus = [
  1 3 0 0 0 0 1 1 0 20 1 1 1;
  2 1 3 1 0 0 1 1 0 20 1 1.05 0.95;
  3 1 2 0.5 0 0 1 1 0 20 1 1.05 0.95;
];
mpc.gen = [
  1 0 0 10 -10 1 10 1 10 0;
  3 0 0 1 -1 1 10 1 2 0;
];
mpc.branch = [
  1 2 0.01 0.02 0 12 0 0 0 0 1 -360 360;
  2 3 0.02 0.03 0 0 0 0 0 0 1 -360 360;
];
mpc.gencost = [
  2 0 0 3 0 20 0;
  2 0 0 3 4 21 0;
];
