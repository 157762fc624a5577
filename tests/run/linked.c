// A program whose only LAPACK is gramian's.
#include <math.h>
#include <stdio.h>

void dgesvd_(const char*, const char*, int*, int*, double*, int*, double*, double*, int*, double*, int*, double*, int*,
             int*, size_t, size_t);

#if HAS_XERBLA
void xerbla_(const char* name, const int* position, size_t length) {
  printf("xerbla %.*s %d\n", (int)length, name, *position);
}
#endif

static double a[] = {3, 0, 0, 4}, s[2], work[100];

static int svd(const char* job, int n, int lda, int lwork) {
  int one = 1, info = -99;
  dgesvd_(job, "N", &n, &n, a, &lda, s, NULL, &one, NULL, &one, work, &lwork, &info, 1, 1);
  return info;
}

int main(void) {
  int info = svd("N", 2, 2, -1);
  printf("query %d %d %g\n", info, work[0] >= 10 && work[0] <= 100, a[0]);
  info = svd("N", 2, 2, (int)work[0]);
  printf("values %d %g %g\n", info, s[0], s[1]);
  printf("empty %d\n", svd("N", 0, 1, 1));
  a[0] = NAN;
  printf("nan %d\n", svd("N", 2, 2, 100));
  printf("info %d\n", svd("X", 2, 1, 100));
  printf("info %d\n", svd("N", 2, 1, 100));
  printf("info %d\n", svd("N", 2, 2, 1));
  return 0;
}
