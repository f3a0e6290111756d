/* A molecule is a tree that grows on the diamond lattice, where every angle is tetrahedral and every bond staggered. */
#include "molecules.h"

#include "force_field.h"
#include "vectors.h"

struct element {
  int number, valence;
  double covalent_radius, contact_radius;
};

static const struct element HYDROGEN = {1, 1, 0.32, 1.2};
static const struct element HEAVY[] = {{6, 4, 0.76, 1.7}, {7, 3, 0.71, 1.6}, {8, 2, 0.66, 1.5}, {16, 2, 1.05, 1.8}};
static const double CORNERS[4][3] = {{1, 1, 1}, {1, -1, -1}, {-1, 1, -1}, {-1, -1, 1}};
static const double TETRAHEDRAL_COSINE = -1.0 / 3;
enum { NO_PARENT = -1 };

/* Every atom comes after its parent. */
struct forest {
  int count;
  struct atom {
    const struct element *element;
    int parent, depth, bonds;
    bool taken[4]; /* the corners towards which it has a bond */
  } atoms[MAX_ATOMS];
};

static const struct element *draw_heavy(generator *random) {
  return &HEAVY[chance(random, 0.6) ? 0 : integer(random, 1, 3)];
}

static int plant(struct problem *p, struct forest *forest, const struct element *element, const double *place) {
  for (int axis = 0; axis < 3; axis++) p->start[3 * forest->count + axis] = place[axis];
  forest->atoms[forest->count] = (struct atom){element, .parent = NO_PARENT};
  return forest->count++;
}

/* Bonds a new atom to the parent, if that has a free valence and room for it. */
static bool attach(struct problem *p, struct forest *forest, int parent, const struct element *element,
                   generator *random) {
  struct atom *old = &forest->atoms[parent];
  double length = old->element->covalent_radius + element->covalent_radius, sign = old->depth % 2 ? -1 : 1;
  for (int k = 0, first = integer(random, 0, 3); k < 4 && old->bonds < old->element->valence; k++) {
    int corner = (first + k) % 4;
    double place[3];
    for (int axis = 0; axis < 3; axis++)
      place[axis] = p->start[3 * parent + axis] + sign * length * CORNERS[corner][axis] / sqrt(3);
    bool has_room = !old->taken[corner];
    for (int j = 0; j < forest->count; j++) {
      bool is_near_by_bonds = j == parent || j == old->parent || forest->atoms[j].parent == parent;
      double touching = element->contact_radius + forest->atoms[j].element->contact_radius;
      if (!is_near_by_bonds && distance(place, p->start + 3 * j) < 0.8 * touching) has_room = false;
    }
    if (!has_room) continue;
    struct atom *young = &forest->atoms[plant(p, forest, element, place)];
    young->parent = parent, young->depth = old->depth + 1;
    young->bonds++, old->bonds++;
    young->taken[corner] = old->taken[corner] = true;
    return true;
  }
  return false;
}

static void grow_molecule(struct problem *p, struct forest *forest, int heavy, const double *place, generator *random) {
  int root = plant(p, forest, draw_heavy(random), place);
  for (int tries = 0; tries < 100 && forest->count < root + heavy; tries++) {
    int parent = integer(random, root, forest->count - 1);
    attach(p, forest, parent, draw_heavy(random), random);
  }
  for (int k = root, end = forest->count; k < end; k++)
    while (attach(p, forest, k, &HYDROGEN, random)) continue;
}

static bool are_bonded(const struct forest *forest, int i, int j) {
  return forest->atoms[i].parent == j || forest->atoms[j].parent == i;
}

/* Adds the terms of all paths that continue the first `length` atoms of this one, each path in one direction. */
static void add_bonded_terms(struct problem *p, const struct forest *forest, struct term path, int length,
                             bool *is_near, generator *random) {
  for (int next = 0; next < forest->count; next++) {
    if (!are_bonded(forest, path.atoms[length - 1], next) || (length > 1 && next == path.atoms[length - 2])) continue;
    double bond = forest->atoms[path.atoms[0]].element->covalent_radius + forest->atoms[next].element->covalent_radius;
    path.atoms[length] = next, is_near[next] = true;
    path.form = length == 1 ? BOND : length == 2 ? ANGLE : TORSION;
    path.strength = (length == 1 ? 30 : length == 2 ? 4 : 0.02) * log_uniform(random, 0.6, 1.6);
    path.rest = (length == 1 ? bond : TETRAHEDRAL_COSINE) + uniform(random, -0.05, 0.05);
    if (path.atoms[0] < next) add_term(p, path);
    if (length < 3) add_bonded_terms(p, forest, path, length + 1, is_near, random);
  }
}

/* Turns all that descends from an atom about the bond to its parent. */
static void twist(struct problem *p, const struct forest *forest, int atom, double turn) {
  const double *pivot = p->start + 3 * atom;
  double axis[3], arm[3], across[3], inward[3];
  bool descends[MAX_ATOMS] = {false};
  subtract(pivot, p->start + 3 * forest->atoms[atom].parent, axis);
  double length = sqrt(dot(3, axis, axis));
  descends[atom] = true;
  for (int j = atom + 1; j < forest->count; j++) {
    descends[j] = forest->atoms[j].parent != NO_PARENT && descends[forest->atoms[j].parent];
    if (!descends[j]) continue;
    subtract(p->start + 3 * j, pivot, arm);
    cross(axis, arm, across);
    cross(axis, across, inward);
    add_multiple(3, sin(turn) / length, across, p->start + 3 * j);
    add_multiple(3, (1 - cos(turn)) / square(length), inward, p->start + 3 * j);
  }
}

/* Gives the atoms their energy, and moves them from their places, though seldom into another basin. */
static void finish(struct problem *p, const struct forest *forest, generator *random) {
  double depth = log_uniform(random, 0.002, 0.006), turn = uniform(random, 0, 0.4), shake = uniform(random, 0.02, 0.1);
  p->n = 3 * forest->count;
  p->layout = (struct description){ATOMS, forest->count, .angstrom = 1};
  for (int i = 0; i < forest->count; i++) {
    const struct element *element = forest->atoms[i].element;
    bool is_near[MAX_ATOMS] = {false};
    p->layout.numbers[i] = element->number;
    add_bonded_terms(p, forest, (struct term){.atoms = {i}}, 1, is_near, random);
    for (int j = 0; j < i; j++) {
      double touching = element->contact_radius + forest->atoms[j].element->contact_radius;
      if (!is_near[j]) add_term(p, (struct term){CONTACT, {i, j}, depth, .rest = touching});
    }
    if (forest->atoms[i].parent != NO_PARENT) twist(p, forest, i, uniform(random, -turn, turn));
  }
  for (int i = 0; i < p->n; i++) p->start[i] += shake * normal(random);
}

static const double ORIGIN[3] = {0};

void draw_chain(struct problem *p, generator *random) {
  struct forest forest = {0};
  plant(p, &forest, HEAVY, ORIGIN);
  for (int left = integer(random, 3, 15); left > 0; left--)
    attach(p, &forest, forest.count - 1, draw_heavy(random), random);
  finish(p, &forest, random);
}

void draw_molecule(struct problem *p, generator *random) {
  struct forest forest = {0};
  grow_molecule(p, &forest, integer(random, 1, 7), ORIGIN, random);
  finish(p, &forest, random);
}

void draw_fragments(struct problem *p, generator *random) {
  struct forest forest = {0};
  for (int k = 0, count = integer(random, 2, 3); k < count; k++) {
    double place[3] = {0};
    place[k] = log_uniform(random, 3.3, 5);
    if (chance(random, 0.2)) plant(p, &forest, draw_heavy(random), place);
    else grow_molecule(p, &forest, 1, place, random);
  }
  finish(p, &forest, random);
}
