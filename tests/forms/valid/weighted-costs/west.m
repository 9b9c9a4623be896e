% Polynomial costs alone.
mpc.version = '2';
mpc.baseMVA = 10;
mpc.bus = [
  1 3 0 0 0 0 1 1 0 110 1 1.06 0.94;
  2 1 60 20 0 0 1 1 0 110 1 1.06 0.94;
];
mpc.gen = [
  1 0 0 80 -80 1 100 1 200 0;
];
mpc.branch = [
  1 2 0.002 0.008 0.2 0 0 0 0 0 1 -360 360;
];
mpc.gencost = [
  2 0 0 3 0.04 18 50;
];
