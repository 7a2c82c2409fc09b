#include "sonnet/metals.h"
#include "sonnet/formulas.h"
#include "sonnet/geometry.h"
#include "sonnet/lines.h"
#include "sonnet/nodes.h"
#include "sonnet/records.h"
#include "sonnet/variables.h"
#include "support/limits.h"

#include <ctype.h>
#include <string.h>
#include <strings.h>

enum { TYPE_WORD = 3, FIRST_VALUE = 4, LONGEST_NAME = 60 };
typedef enum { RES, SEN, NAT, SUP, FREESPACE, WGLOAD, NOR, TMM, TVM, RUF, VOL, ARR, SFC } Type;
static const char *const TYPES[] = {"RES", "SEN", "NAT", "SUP", "FREESPACE", "WGLOAD", "NOR",
                                    "TMM", "TVM", "RUF", "VOL", "ARR",       "SFC",    NULL};

struct WrittenMetal {
  const Line *line;
  double depth;     // see solid_depth
  const char *name; // NULL for a perfect conductor
};

static Type read_type(Project *project, const Line *line) {
  return son_choice(project, line, TYPE_WORD, "the metal's type", TYPES);
}

static void put_field(Project *project, Node *metal, const char *key, const Line *line,
                      int64_t index, double factor) {
  if (index < line->count)
    son_put_unusual(project, metal, key,
                    son_scaled(project, son_operand(project, line, index, key), factor), 0);
}

static void read_impedance(Project *project, const Line *line, Type type, Node *metal) {
  // From version 18 on, SFC has its last two values the other way round.
  bool swapped = type == SFC && project->version >= 18;
  if (type == SEN) {
    put_field(project, metal, "xs", line, FIRST_VALUE, 1);
    return;
  }
  son_operand(project, line, FIRST_VALUE, "the sheet resistance");
  put_field(project, metal, "rs", line, FIRST_VALUE, project->unit.sheet_resistance);
  if (type != RES)
    put_field(project, metal, "rrf", line, FIRST_VALUE + 1 + swapped, 1);
  if (type == SUP || type == SFC)
    put_field(project, metal, "xs", line, FIRST_VALUE + 2 - swapped, 1);
  if (type == SUP)
    put_field(project, metal, "ls", line, FIRST_VALUE + 3, 1e-12);
}

static bool is_lossless(Project *project, const Line *line, int64_t index) {
  if (!son_has(line, index, "RSVY") && !son_has(line, index, "SRVY"))
    return son_is_infinite(project, son_word(line, index));
  const char *loss = son_operand(project, line, index, "the metal's loss");
  return son_peek(project, line->place, "the metal's loss", loss) == 0 &&
         son_number(project, line, index, "the metal's loss") == 0;
}

// The word `index` holds conductivity, resistivity, or the DC resistance of a sheet this thick.
static void put_sigma(Project *project, const Line *line, int64_t index, const char *thickness,
                      Node *metal) {
  const char *loss = son_operand(project, line, index, "the metal's loss"), *sigma;
  if (son_has(line, index, "RSVY"))
    sigma = pool_format(project->scratch, "%.12g/%s", 1 / project->unit.resistivity, loss);
  else if (son_has(line, index, "SRVY"))
    sigma =
        pool_format(project->scratch, "%.12g/(%s*%s)",
                    1 / (project->unit.sheet_resistance * project->unit.length), loss, thickness);
  else
    sigma = son_scaled(project, loss, project->unit.conductivity);
  son_put_formula(project, metal, "sigma", sigma);
}

static bool is_thick(const Line *line) {
  return son_is(line, TYPE_WORD, "TMM") || son_is(line, TYPE_WORD, "TVM") ||
         (son_is(line, TYPE_WORD, "RUF") && son_is(line, FIRST_VALUE, "THK"));
}

// RUF THK|THN s t top bottom [r], with the roughness in micrometres.
static void put_roughness(Project *project, const Line *line, Node *metal) {
  son_warn(project, line->place,
           "rough metal follows Hammerstad and Jensen's model with the mean roughness of its two "
           "faces, which is not Sonnet's model");
  son_put_formula(
      project, metal, "roughness",
      pool_format(project->scratch, "%.12g*(%s + %s)", 0.5e-6 / project->unit.length,
                  son_operand(project, line, FIRST_VALUE + 3, "the top's roughness"),
                  son_operand(project, line, FIRST_VALUE + 4, "the bottom's roughness")));
}

static void put_sheets(Project *project, const Line *line, Type type, Node *metal) {
  int64_t sheets = 2;
  if (type == TMM)
    sheets = son_whole(project, line, FIRST_VALUE + 3, "the number of sheets", 2, 1000);
  if (type == TVM)
    son_warn(project, line->place, "metal with volume current (TVM) is modelled as two sheets");
  if (sheets > LIMIT_SHEETS)
    son_warn(project, line->place, "thick metal is modelled with %d sheets, not %d", LIMIT_SHEETS,
             (int)sheets);
  son_put_number(project, metal, "sheets", (double)min64(sheets, LIMIT_SHEETS));
  if (son_has(line, FIRST_VALUE, "TDWN"))
    son_put_text(project, metal, "grow", "down");
}

// A lid carries current on one face, and its thickness lies outside the box.
static void read_slab(Project *project, const Line *line, Type type, bool lid, Node *metal) {
  if (type == RUF)
    son_choice(project, line, FIRST_VALUE, "the kind of rough metal", WORDS("THK", "THN"));
  int64_t loss_at = FIRST_VALUE + (type == RUF), ratio_at = type == RUF ? loss_at + 4 : loss_at + 1;
  bool thick = is_thick(line) && !lid, lossless = is_lossless(project, line, loss_at);
  if (lossless && !thick)
    return;
  const char *thickness =
      son_operand(project, line, loss_at + 1 + (type == NOR || type == TMM), "thickness");
  if (lossless)
    son_put_text(project, metal, "rs", "0");
  else
    put_sigma(project, line, loss_at, thickness, metal);
  son_put_formula(project, metal, "thickness", thickness);
  if (type == RUF && !lossless)
    put_roughness(project, line, metal);
  if (thick)
    put_sheets(project, line, type, metal);
  else if (!lid && son_find(line, ratio_at, WORDS("CDVY", "RSVY", "SRVY", "TUP", "TDWN")) < 0)
    put_field(project, metal, "current_ratio", line, ratio_at, 1);
}

static bool is_solid(const Line *line) {
  return son_has(line, FIRST_VALUE, "SOLID");
}

// The wall of a tube that fits the via's bounding rectangle and has the via's area. It stands for
// the thickness where a solid via's loss is given per square.
static double solid_depth(const Polygon *via) {
  double area = fabs(son_area(via->vertices, via->count));
  double sides = via->high.at[0] - via->low.at[0] + via->high.at[1] - via->low.at[1];
  return area / (sides + sqrt(fmax(0, square(sides) - 4 * area)));
}

static Node *read_metal(Project *project, const Line *line, double depth) {
  Node *metal = son_map(project, line->place);
  Type type = read_type(project, line);
  if (type == VOL || type == ARR) {
    if (!son_has(line, FIRST_VALUE, "RPV") && !is_lossless(project, line, FIRST_VALUE))
      put_sigma(project, line, FIRST_VALUE,
                depth > 0 || type == ARR || is_solid(line)
                    ? son_digits(project, depth)
                    : son_operand(project, line, FIRST_VALUE + 1, "the via's wall"),
                metal);
  } else if (type >= NOR && type <= RUF) {
    read_slab(project, line, type, !son_is(line, 0, "MET"), metal);
  } else {
    read_impedance(project, line, type, metal);
  }
  return metal;
}

// A plain word that no other metal has.
static const char *board_name(Project *project, const Line *line) {
  Text name = {.pool = project->pool};
  const char *words = son_word(line, 1);
  for (const char *c = words; *c && name.length < LONGEST_NAME; c++)
    if (isalnum((unsigned char)*c) || *c == '.' || *c == '_')
      text_append(&name, c, 1);
    else if (name.length > 0 && isalnum((unsigned char)c[1]))
      text_append(&name, "_", 1);
  const char *plain = name.length > 0 ? text_string(&name) : "metal";
  if (strcasecmp(plain, "pec") == 0 || strcasecmp(plain, "open") == 0 ||
      node_get(project->metals, plain))
    return pool_format(project->pool, "%s-%d", plain, (int)project->written_metal_count + 1);
  return plain;
}

static bool are_equal_lids(const Line *a, const Line *b) {
  bool equal = a->count == b->count && !son_is(a, 0, "MET") && !son_is(b, 0, "MET");
  for (int64_t k = 1; k < a->count && equal; k++)
    equal = strcmp(a->words[k], b->words[k]) == 0;
  return equal;
}

// Adds the metal to the board on its first use. Returns its name, or NULL if it is perfect.
static const char *metal_name(Project *project, const Line *line, double depth) {
  for (int64_t k = 0; k < project->written_metal_count; k++) {
    const WrittenMetal *written = &project->written_metals[k];
    if ((written->line == line || are_equal_lids(written->line, line)) &&
        fabs(written->depth - depth) <= 1e-6 * depth)
      return written->name;
  }
  if (project->written_metal_count == LIMIT_NAMES)
    error_at(project->error, line->place, "more metals than the limit of %d", LIMIT_NAMES);
  Node *metal = read_metal(project, line, depth);
  const char *name = son_ok(project) && metal->count > 0 ? board_name(project, line) : NULL;
  if (name)
    son_put(project, project->metals, name, metal);
  PUSH(project->scratch, WrittenMetal, project->written_metals, project->written_metal_count,
       (WrittenMetal){line, depth, name});
  return name;
}

void son_list_metals(Project *project) {
  for (int64_t k = 0; k < project->record_count; k++)
    if (son_is(project->records[k].at, 0, "MET"))
      PUSH(project->scratch, const Line *, project->metal_lines, project->metal_count,
           project->records[k].at);
}

void son_put_lid(Project *project, Node *box, int side) {
  const Line *line = son_record(project, side ? "TMET" : "BMET");
  if (!line)
    return;
  Type type = read_type(project, line);
  if (type >= VOL)
    error_at(project->error, line->place, "a lid cannot be of a via's metal; choose a planar type");
  const char *name = type == WGLOAD ? "open" : metal_name(project, line, 0);
  if (name)
    son_put(project, box, side ? "top" : "bottom", node_scalar(project->pool, line->place, name));
  project->lids[side] = type == WGLOAD || type == FREESPACE ? LID_ABSORBING
                        : name                              ? LID_METAL
                                                            : LID_PERFECT;
}

// VOL r wall RPV, or ARR r fill RPV density, with the density in vias per square micrometre.
static void put_resistance(Project *project, Node *via, const Line *line, const Polygon *polygon) {
  const char *ohms = son_operand(project, line, FIRST_VALUE, "the resistance per via");
  if (son_is(line, TYPE_WORD, "ARR")) {
    int64_t density_at = FIRST_VALUE + 2 + son_is(line, FIRST_VALUE + 2, "RPV");
    double area =
        fabs(son_area(polygon->vertices, polygon->count)) * square(project->unit.length / 1e-6);
    ohms = pool_format(project->scratch, "%s/(%.12g*%s)", ohms, area,
                       son_operand(project, line, density_at, "the density of vias"));
  }
  son_put_unusual(project, via, "resistance", ohms, 0);
}

void son_put_metal(Project *project, Node *shape, const Polygon *polygon) {
  if (polygon->metal < 0)
    return;
  const Line *line = project->metal_lines[polygon->metal];
  Type type = read_type(project, line);
  if ((type >= VOL && !polygon->via) || type == WGLOAD)
    error_at(project->error, polygon->place,
             "the metal '%.40s' is of type %s, which this polygon cannot have; choose another",
             son_word(line, 1), TYPES[type]);
  bool volume = type == VOL || type == ARR, hollow = type == VOL && !is_solid(line);
  bool per_square = volume && !hollow && son_has(line, FIRST_VALUE, "SRVY");
  const char *name = metal_name(project, line, per_square ? solid_depth(polygon) : 0);
  if (volume && son_has(line, FIRST_VALUE, "RPV"))
    put_resistance(project, shape, line, polygon);
  if (!name)
    return;
  son_put_text(project, shape, "metal", name);
  if (hollow)
    son_put_formula(project, shape, "wall",
                    son_operand(project, line, FIRST_VALUE + 1, "the via's wall"));
  else if (type == VOL)
    son_put_text(project, shape, "fill", "1");
  else if (type == ARR)
    son_put_formula(
        project, shape, "fill",
        son_scaled(project, son_operand(project, line, FIRST_VALUE + 1, "the fill factor"), 0.01));
}

bool son_metal_is_thick(const Project *project, int64_t metal) {
  return metal >= 0 && is_thick(project->metal_lines[metal]);
}

bool son_via_has_lossy_ends(const Project *project, int64_t metal) {
  const Line *line = metal >= 0 ? project->metal_lines[metal] : NULL;
  return line &&
         (son_is(line, TYPE_WORD, "ARR") || (son_is(line, TYPE_WORD, "VOL") && is_solid(line)));
}
