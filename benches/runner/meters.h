/* The clock, and the memory that the process has taken. */
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

static double now(void) {
  struct timespec t;
  clock_gettime(CLOCK_MONOTONIC, &t);
  return t.tv_sec + 1e-9 * t.tv_nsec;
}

/* Not getrusage, whose peak starts from that of the parent process. */
static long peak_bytes(void) {
  FILE *status = fopen("/proc/self/status", "r");
  if (!status) perror("/proc/self/status"), exit(2);
  char line[256];
  long kilobytes = 0;
  while (fgets(line, sizeof line, status)) sscanf(line, "VmHWM: %ld", &kilobytes);
  fclose(status);
  return 1024 * kilobytes;
}
