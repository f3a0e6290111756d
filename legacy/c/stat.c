/* COMMON /STAT/ of PLIS and PLIP. It is an archive member of its own, so that a client may bring its own. */
int stat_[7] __attribute__((aligned(32)));
