% Each kind of cost, all doubled by the system file.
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
  1 0 0 3 0 30 20 300 120 1900;
  2 0 0 3 0.02 0 0 0 0 0;
];
mpc.dcline = [
  3 4 1 0 0 0 0 1 1 5 20 -10 10 -5 8 1 0.02;
];
mpc.dclinecost = [
  2 0 0 2 1 4;
];
