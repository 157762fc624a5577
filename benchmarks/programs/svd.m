% The SVD by Octave's default driver, gesvd. Takes the order; prints a label, the seconds and the error.
n = str2double(argv(){1});
randn("state", 0);
a = randn(n);
[u, s, v] = svd(a(1:min(n, 200), 1:min(n, 200)));
tic; [u, s, v] = svd(a); seconds = toc;
printf("svd %g %g\n", seconds, norm(u * s * v' - a, "fro") / norm(a, "fro"));
