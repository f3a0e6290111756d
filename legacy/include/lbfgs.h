/* The interface of libLBFGS 1.10, as varmet's liblbfgs provides it. docs/migrating.md lists the differences. */
#ifndef VARMET_LBFGS_H
#define VARMET_LBFGS_H

#ifndef LBFGS_FLOAT
#define LBFGS_FLOAT 64
#endif
#if LBFGS_FLOAT != 64
#error "varmet's liblbfgs is double precision only"
#endif

#ifdef __cplusplus
extern "C" {
#endif

typedef double lbfgsfloatval_t;

/* What lbfgs returns, unless the progress callback ends it. lbfgs_strerror explains each. */
enum {
  LBFGS_SUCCESS = 0,
  LBFGS_CONVERGENCE = 0,
  LBFGS_STOP = 1,
  LBFGS_ALREADY_MINIMIZED = 2,
  LBFGSERR_UNKNOWNERROR = -1024,
  LBFGSERR_LOGICERROR = -1023,
  LBFGSERR_OUTOFMEMORY = -1022,
  LBFGSERR_CANCELED = -1021,
  LBFGSERR_INVALID_N = -1020,
  LBFGSERR_INVALID_N_SSE = -1019,
  LBFGSERR_INVALID_X_SSE = -1018,
  LBFGSERR_INVALID_EPSILON = -1017,
  LBFGSERR_INVALID_TESTPERIOD = -1016,
  LBFGSERR_INVALID_DELTA = -1015,
  LBFGSERR_INVALID_LINESEARCH = -1014,
  LBFGSERR_INVALID_MINSTEP = -1013,
  LBFGSERR_INVALID_MAXSTEP = -1012,
  LBFGSERR_INVALID_FTOL = -1011,
  LBFGSERR_INVALID_WOLFE = -1010,
  LBFGSERR_INVALID_GTOL = -1009,
  LBFGSERR_INVALID_XTOL = -1008,
  LBFGSERR_INVALID_MAXLINESEARCH = -1007,
  LBFGSERR_INVALID_ORTHANTWISE = -1006,
  LBFGSERR_INVALID_ORTHANTWISE_START = -1005,
  LBFGSERR_INVALID_ORTHANTWISE_END = -1004,
  LBFGSERR_OUTOFINTERVAL = -1003,
  LBFGSERR_INCORRECT_TMINMAX = -1002,
  LBFGSERR_ROUNDING_ERROR = -1001,
  LBFGSERR_MINIMUMSTEP = -1000,
  LBFGSERR_MAXIMUMSTEP = -999,
  LBFGSERR_MAXIMUMLINESEARCH = -998,
  LBFGSERR_MAXIMUMITERATION = -997,
  LBFGSERR_WIDTHTOOSMALL = -996,
  LBFGSERR_INVALIDPARAMETERS = -995,
  LBFGSERR_INCREASEGRADIENT = -994
};

/* Values of the parameter linesearch. */
enum {
  LBFGS_LINESEARCH_DEFAULT = 0,
  LBFGS_LINESEARCH_MORETHUENTE = 0,
  LBFGS_LINESEARCH_BACKTRACKING_ARMIJO = 1,
  LBFGS_LINESEARCH_BACKTRACKING = 2,
  LBFGS_LINESEARCH_BACKTRACKING_WOLFE = 2,
  LBFGS_LINESEARCH_BACKTRACKING_STRONG_WOLFE = 3
};

/* The defaults are in brackets. */
typedef struct {
  int m;                         /* Pairs kept [6]. */
  lbfgsfloatval_t epsilon;       /* Converged when |g| <= epsilon max(1, |x|), in the Euclidean norm [1e-5]. */
  int past;                      /* Compare f with that of this many iterations ago; 0 is off [0]. */
  lbfgsfloatval_t delta;         /* Stop when its decrease, divided by f, is less than this [1e-5]. */
  int max_iterations;            /* 0 is no limit [0]. */
  int linesearch;                /* [LBFGS_LINESEARCH_MORETHUENTE] */
  int max_linesearch;            /* Evaluations in one search [40]. */
  lbfgsfloatval_t min_step;      /* As a multiple of the direction [1e-20]. */
  lbfgsfloatval_t max_step;      /* [1e20] */
  lbfgsfloatval_t ftol;          /* The share of the predicted decrease that a step must achieve [1e-4]. */
  lbfgsfloatval_t wolfe;         /* The share of the slope that may remain, in backtracking [0.9]. */
  lbfgsfloatval_t gtol;          /* The same, in the search of More and Thuente [0.9]. */
  lbfgsfloatval_t xtol;          /* The least relative width of its bracket [1e-16]. */
  lbfgsfloatval_t orthantwise_c; /* The L1 weight; it needs LBFGS_LINESEARCH_BACKTRACKING [0]. */
  int orthantwise_start;         /* The first penalized index [0]. */
  int orthantwise_end;           /* One past the last; negative means n [-1]. */
} lbfgs_parameter_t;

/* Returns f at x and writes g, both without the L1 term. NaN or infinity makes the search step back. */
typedef lbfgsfloatval_t (*lbfgs_evaluate_t)(void *instance, const lbfgsfloatval_t *x, lbfgsfloatval_t *g,
                                            const int n, const lbfgsfloatval_t step);

/* Sees iteration k, which took ls evaluations. A result other than 0 ends the run, and lbfgs returns it. */
typedef int (*lbfgs_progress_t)(void *instance, const lbfgsfloatval_t *x, const lbfgsfloatval_t *g,
                                const lbfgsfloatval_t fx, const lbfgsfloatval_t xnorm,
                                const lbfgsfloatval_t gnorm, const lbfgsfloatval_t step, int n, int k, int ls);

/* Minimizes from x, in place. ptr_fx, progress and param may be NULL; the callbacks get instance back. */
int lbfgs(int n, lbfgsfloatval_t *x, lbfgsfloatval_t *ptr_fx, lbfgs_evaluate_t evaluate,
          lbfgs_progress_t progress, void *instance, lbfgs_parameter_t *param);

/* Stores the defaults. */
void lbfgs_parameter_init(lbfgs_parameter_t *param);

/* n zeros from the C heap, or NULL. x need not come from here. */
lbfgsfloatval_t *lbfgs_malloc(int n);
void lbfgs_free(lbfgsfloatval_t *x);

/* A static sentence for a return code. */
const char *lbfgs_strerror(int code);

#ifdef __cplusplus
}
#endif

#endif
