% An example of a precoder of your own, for pzbf to score. Run it in MATLAB or in Octave:
%   pzbf instance quick --out problem.mat
%   octave my_scheme.m                       (or: matlab -batch my_scheme)
%   pzbf score problem.mat design.mat
% This script reads only the arrays that every problem has. If your problem has more, such as
% leakage_rays, pzbf instance says so, and you must allow for them.
p = load('problem.mat');
[M, L, K] = size(p.channels);   % the numbers of transmitters, links and antennas
C = size(p.leakage, 2);         % the number of protection points
beams = zeros(L, K);    % each matrix row is one link's beam, in square-root watts
interference_w = zeros(C, 1);   % the interference at each protection point, in watts

% Each transmitter uses regularised zero forcing that also avoids the protection points, and gives
% its links equal powers.
for m = 1:M
    own = find(p.serving == m);
    H = reshape(p.channels(m, own, :), [], K).';   % link l hears beam w as H(:, l)' * w
    A = reshape(p.leakage(m, :, :), [], K).';      % protection point c hears it as A(:, c)' * w
    Hn = H ./ sqrt(p.noise_w(own)).';
    An = A ./ sqrt(p.limit_w * C / (M * numel(own))).';
    W = (Hn * Hn' + An * An' + numel(own) / p.budget_w(m) * eye(K)) \ Hn;
    W = W ./ vecnorm(W) .* sqrt(min(p.budget_w(m) / numel(own), p.link_max_w(own))).';
    beams(own, :) = W.';
    interference_w = interference_w + sum(abs(A' * W) .^ 2, 2) + p.leakage_floor(m, :).' * sum(abs(W(:)) .^ 2);
end
beams = beams * sqrt(min([1; p.limit_w ./ interference_w]));   % scale down until every limit holds

% Switch off the links that miss their minimum rate. That can only raise the other links' rates, so
% the second pass drops no further link, and just computes the final rates.
for pass = 1:2
    heard = zeros(L, L);   % heard(l, j) is the power of beam j at receiver l
    for j = 1:L
        heard(:, j) = abs(conj(reshape(p.channels(p.serving(j), :, :), L, K)) * beams(j, :).') .^ 2;
    end
    rate = log2(1 + diag(heard) ./ (sum(heard - diag(diag(heard)), 2) + p.noise_w));
    beams(rate < p.min_rate, :) = 0;
end
fprintf('sum rate      %.10g bit/s/Hz\n', sum(rate));
save('design.mat', 'beams', '-v7');
