% A precoder of your own, for pzbf to score. It runs in MATLAB and in Octave:
%   pzbf instance quick --out problem.mat
%   octave my_scheme.m                       (or: matlab -batch my_scheme)
%   pzbf score problem.mat design.mat
% It reads the default arrays; pzbf instance says if a problem has more, such as leakage_rays.
p = load('problem.mat');
[M, L, K] = size(p.channels);
C = size(p.leakage, 2);
beams = zeros(L, K);    % one row a link, in square-root watts
load_w = zeros(C, 1);   % the interference at each protected point

% Regularised zero forcing that also avoids the points, at equal powers.
for m = 1:M
    own = find(p.serving == m);
    H = reshape(p.channels(m, own, :), [], K).';   % link l hears beam w as H(:, l)' * w
    A = reshape(p.leakage(m, :, :), [], K).';      % and point c as A(:, c)' * w
    Hn = H ./ sqrt(p.noise_w(own)).';
    An = A ./ sqrt(p.limit_w * C / (M * numel(own))).';
    W = (Hn * Hn' + An * An' + numel(own) / p.budget_w(m) * eye(K)) \ Hn;
    W = W ./ vecnorm(W) .* sqrt(min(p.budget_w(m) / numel(own), p.link_max_w(own))).';
    beams(own, :) = W.';
    load_w = load_w + sum(abs(A' * W) .^ 2, 2) + p.leakage_floor(m, :).' * sum(abs(W(:)) .^ 2);
end
beams = beams * sqrt(min([1; p.limit_w ./ load_w]));   % scale down to the limit

% Drop the links that miss their least rate. That only helps the others, so two passes do.
for pass = 1:2
    heard = zeros(L, L);   % heard(l, j): the power of beam j at receiver l
    for j = 1:L
        heard(:, j) = abs(conj(reshape(p.channels(p.serving(j), :, :), L, K)) * beams(j, :).') .^ 2;
    end
    rate = log2(1 + diag(heard) ./ (sum(heard - diag(diag(heard)), 2) + p.noise_w));
    beams(rate < p.min_rate, :) = 0;
end
fprintf('sum rate      %.10g bit/s/Hz\n', sum(rate));
save('design.mat', 'beams', '-v7');
