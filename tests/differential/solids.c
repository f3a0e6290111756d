#include "solids.h"

#include "force_field.h"
#include "vectors.h"

static const struct metal {
  int number;
  double spacing;
} METALS[] = {{13, 2.86}, {28, 2.49}, {29, 2.56}, {47, 2.89}, {78, 2.77}};

/* Joins each atom to those in its first two shells, which may be periodic images. */
static void add_contacts(struct problem *p, double spacing, generator *random) {
  double depth = log_uniform(random, 0.1, 0.4), size[MAX_ATOMS], mismatch = uniform(random, 0, 0.03);
  for (int i = 0; i < p->layout.atoms; i++) {
    size[i] = spacing / 2 * (1 + uniform(random, -mismatch, mismatch));
    for (int j = 0; j < i; j++)
      for (int image = 0; image < 27; image++) {
        struct term term = {CONTACT, {i, j}, depth, .rest = size[i] + size[j]};
        double place[3];
        bool exists = true;
        for (int axis = 0, digits = image; axis < 3; axis++, digits /= 3) {
          term.shift[axis] = (digits % 3 - 1) * p->layout.cell[axis][axis];
          place[axis] = p->start[3 * j + axis] + term.shift[axis];
          exists &= digits % 3 == 1 || p->layout.cell[axis][axis] > 0;
        }
        if (exists && distance(p->start + 3 * i, place) < 1.5 * spacing) add_term(p, term);
      }
  }
}

/* The face-centred cubic lattice is the points of a cubic one whose coordinates have an even sum. */
static void draw_metal(struct problem *p, generator *random, const int *planes, int periodic_axes) {
  const struct metal *metal = &METALS[integer(random, 0, sizeof METALS / sizeof *METALS - 1)];
  double step = metal->spacing / sqrt(2) * uniform(random, 0.98, 1.01), shake = uniform(random, 0.02, 0.12);
  int points = planes[0] * planes[1] * planes[2], vacant[2];
  for (int k = 0; k < 2; k++) vacant[k] = integer(random, 0, points - 1);
  p->layout = (struct description){ATOMS, .angstrom = 1};
  for (int axis = 0; axis < periodic_axes; axis++) p->layout.cell[axis][axis] = planes[axis] * step;
  for (int k = 0; k < points; k++) {
    int point[3] = {k % planes[0], k / planes[0] % planes[1], k / (planes[0] * planes[1])};
    if ((point[0] + point[1] + point[2]) % 2 || k == vacant[0] || k == vacant[1]) continue;
    for (int axis = 0; axis < 3; axis++) p->start[p->n++] = step * point[axis];
    p->layout.numbers[p->layout.atoms++] = metal->number;
  }
  add_contacts(p, metal->spacing, random);
  for (int i = 0; i < p->n; i++) p->start[i] += shake * normal(random);
}

void draw_particle(struct problem *p, generator *random) {
  draw_metal(p, random, (int[]){3, 3, integer(random, 3, 6)}, 0);
}

void draw_slab(struct problem *p, generator *random) { draw_metal(p, random, (int[]){4, 2, integer(random, 4, 8)}, 2); }

void draw_crystal(struct problem *p, generator *random) {
  draw_metal(p, random, (int[]){2 * integer(random, 2, 4), 4, 2}, 3);
}
