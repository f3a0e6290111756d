/* COMMON /LB3/ of Nocedal's LBFGS. */
extern struct lb3 {
  int mp, lp;
  double gtol, stpmin, stpmax;
} lb3_;
