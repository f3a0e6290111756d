/* Takes the place of OPENBLAS_NUM_THREADS for the wheel's own OpenBLAS. varmet's calls are too short to wake its
 * threads, so they would only idle beside those of NumPy's. */
int __wrap_openblas_num_threads_env(void) { return 1; }
