function mpc = town
mpc.version = '2';
mpc.baseMVA = 10;
mpc.bus = [
 1 3 0 0 0 0 1 1 0 20 1 1.02 1.02;
 70 1 4 1.5 0.1 -0.2 1 1 0 20 1 1.1 0.95;
 5 2 2 0.5 0 0 1 1 0 20 1 1.05 0.9;
];
mpc.gen = [
 1 0 0 9 -9 1 10 1 20 0;
 5 0 0 2 -1 1 10 1 3 0.5;
];
mpc.branch = [
 1 70 0.01 0.02 0.4 8 0 0 0 0 1 -360 360;
 5 70 0.03 0.04 0 0 0 0 0.98 30 1 -15 45;
];
mpc.gencost = [
 2 0 0 2 20 1 0;
 2 0 0 3 0.5 12 7;
];
mpc.bus_name = {'O''Hare'; "b"; 3};
define_constants; [~, PV] = idx_bus; c = idx_dcline;
z = (mpc.bus(1, BASE_KV) * 1e3)^2 / 1e7;
mpc.branch(:, [BR_R BR_X]) = mpc.branch(:, 3:4) ./ z;
k = find(isinf(mpc.gen(:, QMAX)) | mpc.gen(:, PMIN) > 0);
if ~isempty(k) && c.PF
  mpc.gen(k, VG:end-4) = sin(acos(0.9));
elseif 0, x = 1; else x = 2; end
x = [zeros(2, 1) ones(2)'; 1:2:5] * repmat(2, 3, 1); x(1) = []; y = sum(x(:), 1);
