#include "force_field.h"

#include "vectors.h"

void add_term(struct problem *p, struct term term) {
  if (p->term_count == MAX_TERMS) refuse("too many terms", "raise MAX_TERMS");
  p->terms[p->term_count++] = term;
}

/* Adds the gradient that `slope` is for the vector from one atom to another. */
static void pull(int from, int to, double factor, const double *slope, double *g) {
  add_multiple(3, factor, slope, g + 3 * to);
  add_multiple(3, -factor, slope, g + 3 * from);
}

/* The cosine of the angle between u and v, with its derivatives by each. */
static double cosine(const double *u, const double *v, double *by_u, double *by_v) {
  double uu = dot(3, u, u), vv = dot(3, v, v), lengths = sqrt(uu * vv), c = dot(3, u, v) / lengths;
  for (int axis = 0; axis < 3; axis++) {
    by_u[axis] = v[axis] / lengths - c * u[axis] / uu;
    by_v[axis] = u[axis] / lengths - c * v[axis] / vv;
  }
  return c;
}

/* A spring, or the potential of Lennard-Jones. Both are least at the length `rest`. */
static double pair(const struct term *term, const double *x, double *g) {
  double d[3], f, slope;
  subtract(x + 3 * term->atoms[1], x + 3 * term->atoms[0], d);
  add_multiple(3, 1, term->shift, d);
  double r = sqrt(dot(3, d, d)), ratio = term->rest / r, sixth = square(ratio * ratio * ratio);
  if (term->form == BOND) f = square(r - term->rest) / 2, slope = r - term->rest;
  else f = sixth * (sixth - 2), slope = 12 * sixth * (1 - sixth) / r;
  pull(term->atoms[0], term->atoms[1], term->strength * slope / r, d, g);
  return term->strength * f;
}

/* A spring in the cosine of the angle at the middle atom. */
static double angle(const struct term *term, const double *x, double *g) {
  const int *atoms = term->atoms;
  double u[3], v[3], by_u[3], by_v[3];
  subtract(x + 3 * atoms[0], x + 3 * atoms[1], u);
  subtract(x + 3 * atoms[2], x + 3 * atoms[1], v);
  double error = cosine(u, v, by_u, by_v) - term->rest;
  pull(atoms[1], atoms[0], term->strength * error, by_u, g);
  pull(atoms[1], atoms[2], term->strength * error, by_v, g);
  return term->strength * square(error) / 2;
}

/* 1 + cos 3t = 1 + 4 cos^3 t - 3 cos t, for the angle t between the normals u and v of two planes. */
static double torsion(const struct term *term, const double *x, double *g) {
  const int *atoms = term->atoms;
  double bonds[3][3], normals[2][3], by_normal[2][3], by_bond[3];
  for (int k = 0; k < 3; k++) subtract(x + 3 * atoms[k + 1], x + 3 * atoms[k], bonds[k]);
  for (int k = 0; k < 2; k++) cross(bonds[k], bonds[k + 1], normals[k]);
  double c = cosine(normals[0], normals[1], by_normal[0], by_normal[1]), slope = term->strength * (12 * c * c - 3);
  for (int k = 0; k < 2; k++) {
    cross(bonds[k + 1], by_normal[k], by_bond);
    pull(atoms[k], atoms[k + 1], slope, by_bond, g);
    cross(by_normal[k], bonds[k], by_bond);
    pull(atoms[k + 1], atoms[k + 2], slope, by_bond, g);
  }
  return term->strength * (1 + c * (4 * c * c - 3));
}

double force_field(const struct problem *p, const double *x, double *g) {
  double f = 0;
  for (const struct term *term = p->terms; term < p->terms + p->term_count; term++)
    f += (term->form == ANGLE ? angle : term->form == TORSION ? torsion : pair)(term, x, g);
  return f;
}

bool has_come_apart(const struct problem *p, const double *x) {
  const double out_of_reach = 12;
  int joined[MAX_ATOMS] = {0}, count = 1;
  bool is_joined[MAX_ATOMS] = {true};
  for (int k = 0; k < count; k++)
    for (int j = 0; j < p->n / 3; j++)
      if (!is_joined[j] && distance(x + 3 * joined[k], x + 3 * j) < out_of_reach)
        is_joined[j] = true, joined[count++] = j;
  return count < p->n / 3;
}
