function s = small
s.version = '2';
s.baseMVA = 50;
s.bus = [
  10 3  0  0 0  0 1 1 5 132 1 1.1 0.9;
  20 2 30 12 1 -6 1 1 0 33  1 1.1 0.9;
  30 1  9  3 0  0 1 1 0 0   1 1.1 0.9;
  40 4  1  1 0  0 1 1 0 33  1 1.1 0.9;
];
s.gen = [
  10 0  0 Inf -Inf 1.04 100 1;
  20 15 3 9   -6   1.01 100 1;
  30 1  0 0   0    1    100 0;
];
s.branch = [
  10 20 0.01 0.2 0.04 60 0 0 0.95 -7 1;
  20 30 0.03 -0.1 0.02 0 0 0 0 0 1;
  10 30 0.03 0.1 0 0 0 0 0 0 0;
  30 40 0.03 0.1 0 0 0 0 0 0 1;
];
%{
A block comment.
%}
s.bus_name = {'north'; 'it''s south'};
[F, T, R, ...
    X] = idx_brch;
define_constants;
s.branch(:, [R X]) = s.branch(:, R:X) / (s.bus(1, BASE_KV)^2 / s.baseMVA);
s.bus(2:end, QD) = -s.bus(2:end, PD) .* sin(acos(0.85));
