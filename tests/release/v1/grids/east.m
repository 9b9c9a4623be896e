function mpc = east
% Three buses in a row, made up for these tests.
mpc.version = '2';
mpc.baseMVA = 100;
mpc.bus = [
  11 1 25 8 0 0 1 1 0 110 1 1.06 0.94;
  12 2 0 0 0 0 1 1 0 110 1 1.06 0.94;
  13 1 35 12 0 0 1 1 0 110 1 1.06 0.94;
];
mpc.gen = [
  12 0 0 60 -60 1 100 1 100 10;
];
mpc.branch = [
  11 12 0.02 0.07 0.01 0 0 0 0 0 1 -360 360;
  12 13 0.03 0.09 0.01 90 0 0 0 0 1 -360 360;
];
mpc.gencost = [
  2 0 0 3 0.05 22 0;
];
