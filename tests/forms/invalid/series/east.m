% A load, a dear unit and an empty store.
mpc.version = '2';
mpc.baseMVA = 100;
mpc.bus = [
  1 3 100 0 0 0 1 1 0 110 1 1.06 0.94;
];
mpc.gen = [
  1 0 0 80 -80 1 100 1 200 0;
];
mpc.branch = [];
mpc.gencost = [
  2 0 0 2 50 0;
];
mpc.storage = [
  1 0 0 0 50 20 20 0.9 0.8 100 0 0 0 0 0 0 1;
];
