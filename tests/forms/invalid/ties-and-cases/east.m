% A cost of one point.
mpc.version = '2';
mpc.baseMVA = 400;
mpc.bus = [
  3 2 30 10 0 0 1 1 0 110 1 1.06 0.94;
  4 1 70 25 0 0 1 1 0 110 1 1.06 0.94;
];
mpc.gen = [
  3 0 0 80 -80 1 100 1 120 0;
];
mpc.branch = [
  3 4 0.08 0.36 0.0025 0 0 0 0 0 1 -360 360;
];
mpc.gencost = [
  1 0 0 1 1 1;
];
