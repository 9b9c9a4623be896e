% A cheap unit that moves by 10 MW in 30 minutes.
mpc.version = '2';
mpc.baseMVA = 100;
mpc.bus = [
  1 3 0 0 0 0 1 1 0 110 1 1.06 0.94;
];
mpc.gen = [
  1 0 0 80 -80 1 100 1 200 0 0 0 0 0 0 0 0 0 10 0 0;
];
mpc.branch = [];
mpc.gencost = [
  2 0 0 2 10 0;
];
