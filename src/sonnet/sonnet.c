// The top of a project: its kind, its blocks, its units and its options.
#include "sonnet/sonnet.h"
#include "sonnet/dimensions.h"
#include "sonnet/lines.h"
#include "sonnet/metals.h"
#include "sonnet/nodes.h"
#include "sonnet/polygons.h"
#include "sonnet/records.h"
#include "sonnet/shapes.h"
#include "sonnet/stack.h"
#include "sonnet/sweep.h"
#include "sonnet/terminals.h"
#include "sonnet/variables.h"

#include <stdlib.h>
#include <string.h>
#include <strings.h>

typedef enum { DIM, CONTROL, GEO, FREQ, VARSWP, OPT, SMDFILES, BLOCK_COUNT } Block;
static const char *const BLOCK_NAMES[BLOCK_COUNT] = {"DIM",    "CONTROL", "GEO",     "FREQ",
                                                     "VARSWP", "OPT",     "SMDFILES"};

static void check_kind(Project *project, const char *path, Lines lines) {
  if (lines.at == lines.end)
    error_at(project->error, (Place){path, 1}, "the file is empty; expected a Sonnet project");
  else if (*son_word(lines.at, 0) == '<')
    error_at(project->error, lines.at->place, SONNET_XML_ADVICE);
  else if (son_is(lines.at, 0, "FTYP") && son_is(lines.at, 1, "SONNETPRJ"))
    error_at(project->error, lines.at->place,
             "netlist projects are not supported; run the geometry projects that it joins");
  else if (!son_is(lines.at, 0, "FTYP") || !son_is(lines.at, 1, "SONPROJ"))
    error_at(project->error, lines.at->place,
             "this is no Sonnet project, which starts with FTYP SONPROJ");
}

// Blocks that are not kept hold the header, output files and settings of other tools.
static void read_blocks(Project *project, Lines lines, Lines *blocks) {
  for (const Line *line = lines.at + 1; line < lines.end && son_ok(project); line++) {
    const char *name = son_word(line, 0);
    if (son_is(line, 0, "VER"))
      project->version = strtod(son_word(line, 1), NULL);
    if (line->count > 1)
      continue;
    const Line *first = line++;
    while (line < lines.end && !(son_is(line, 0, "END") && son_is(line, 1, name)))
      line++;
    if (line == lines.end) {
      error_at(project->error, first->place, "END %.20s is missing; is the file cut short?", name);
      return;
    }
    for (Block block = 0; block < BLOCK_COUNT; block++) {
      if (!son_is(first, 0, BLOCK_NAMES[block]))
        continue;
      if (blocks[block].at)
        error_at(project->error, first->place, "there are two blocks %.20s; keep one", name);
      blocks[block] = (Lines){first + 1, line};
    }
  }
  if (!blocks[GEO].at)
    error_at(project->error, lines.at->place, "the project has no geometry (the block GEO)");
}

typedef struct {
  const char *sonnet;
  double factor; // to SI
  const char *board;
} Unit;

// The first unit is the default.
static const Unit *read_unit(Project *project, const Line *line, const Unit *units) {
  for (const Unit *unit = units; line && unit->sonnet; unit++)
    if (strcasecmp(son_word(line, 1), unit->sonnet) == 0)
      return unit;
  if (line)
    error_at(project->error, line->place, "the unit '%.20s' of %.20s is unknown; choose another",
             son_word(line, 1), son_word(line, 0));
  return units;
}

#define UNITS(...) ((const Unit[]){__VA_ARGS__, {0}})

static Node *read_units(Project *project, Place place, Lines block) {
  static const Unit lengths[] = {{"MIL", 25.4e-6, "mil"}, {"MILS", 25.4e-6, "mil"},
                                 {"NM", 1e-9, "nm"},      {"UM", 1e-6, "um"},
                                 {"MM", 1e-3, "mm"},      {"CM", 1e-2, "cm"},
                                 {"M", 1, "m"},           {"IN", 25.4e-3, "in"},
                                 {"FT", 0.3048, "ft"},    {0}};
  static const Unit frequencies[] = {{"GHZ", 1e9, "GHz"},
                                     {"HZ", 1, "Hz"},
                                     {"KHZ", 1e3, "kHz"},
                                     {"MHZ", 1e6, "MHz"},
                                     {"THZ", 1e12, "THz"},
                                     {"PHZ", 1e15, "PHz"},
                                     {0}};
  const struct {
    const char *key;
    double *factor;
    const Unit *units;
  } others[] = {
      {"RES", &project->unit.resistance,
       UNITS({"OH", 1, 0}, {"OHMS", 1, 0}, {"WOH", 1e-3, 0}, {"KOH", 1e3, 0}, {"MOH", 1e6, 0},
             {"GOH", 1e9, 0}, {"TOH", 1e12, 0})},
      {"IND", &project->unit.inductance,
       UNITS({"NH", 1e-9, 0}, {"FH", 1e-15, 0}, {"PH", 1e-12, 0}, {"UH", 1e-6, 0}, {"MH", 1e-3, 0},
             {"H", 1, 0})},
      {"CAP", &project->unit.capacitance,
       UNITS({"PF", 1e-12, 0}, {"FF", 1e-15, 0}, {"NF", 1e-9, 0}, {"UF", 1e-6, 0}, {"MF", 1e-3, 0},
             {"F", 1, 0})},
      {"CDVY", &project->unit.conductivity,
       UNITS({"SM", 1, 0}, {"SCM", 100, 0}, {"MSCM", 0.1, 0}, {"USCM", 1e-4, 0})},
      {"RSVY", &project->unit.resistivity,
       UNITS({"OHCM", 0.01, 0}, {"OHMM", 1, 0}, {"OHUM", 1e-6, 0})},
      {"SRES", &project->unit.sheet_resistance, UNITS({"OHSQ", 1, 0}, {"MOSQ", 1e-3, 0})}};
  for (int64_t k = 0; k < COUNT_OF(others); k++)
    *others[k].factor = read_unit(project, son_line(block, others[k].key), others[k].units)->factor;
  const Line *length_line = son_line(block, "LNG");
  const Unit *length =
      read_unit(project, length_line ? length_line : son_line(block, "LEN"), lengths);
  const Unit *frequency = read_unit(project, son_line(block, "FREQ"), frequencies);
  project->unit.length = length->factor;
  project->unit.frequency = frequency->factor;
  Node *units = son_map(project, place);
  son_put_text(project, units, "length", length->board);
  son_put_text(project, units, "frequency", frequency->board);
  return units;
}

static Node *read_options(Project *project, Place place, Lines control) {
  const Line *line = son_line(control, "OPTIONS");
  // OPTIMIZE starts with the same letters.
  while (line && strncasecmp(son_word(line, 0), "OPTIM", 5) == 0)
    line = son_line((Lines){line + 1, control.end}, "OPTIONS");
  for (int64_t k = 1; line && k < line->count; k++)
    project->deembed |= strchr(son_word(line, k), 'd') != NULL;
  Node *options = son_map(project, line ? line->place : place);
  son_put_text(project, options, "deembed", project->deembed ? "true" : "false");
  son_put_text(project, options, "deembed_inner", "true");
  // Sonnet drops a polygon that covers no cell.
  son_put_text(project, options, "allow_empty_shapes", "true");
  return options;
}

static Node *read_project(Project *project, Place place, const Lines *blocks,
                          const Scope *overrides) {
  Node *root = son_map(project, place), *terminals = son_map(project, place), *box, *layers;
  project->metals = son_map(project, place);
  project->traces = node_new(project->pool, NODE_LIST, place);
  project->vias = node_new(project->pool, NODE_LIST, place);
  project->local_grounds = node_new(project->pool, NODE_LIST, place);
  son_put_text(project, root, "format", "1");
  son_put(project, root, "units", read_units(project, place, blocks[DIM]));
  Node *options = read_options(project, place, blocks[CONTROL]);
  son_read_variables(project, place, blocks[GEO], overrides);
  if (!son_ok(project))
    return NULL;
  project->has_data_files = blocks[SMDFILES].at != blocks[SMDFILES].end;
  Node *sweep = son_read_sweep(project, blocks[CONTROL], blocks[FREQ], blocks[VARSWP], blocks[OPT]);
  Lines polygons = son_read_records(project, blocks[GEO]);
  project->symmetric = son_record(project, "SYM");
  son_list_metals(project);
  son_read_stack(project, blocks[GEO].at[-1].place, &box, &layers);
  son_read_polygons(project, polygons);
  son_apply_dimensions(project);
  son_add_edge_vias(project);
  son_write_shapes(project);
  son_write_terminals(project, blocks[GEO].at[-1].place, blocks[SMDFILES], terminals);
  son_put(project, root, "parameters", son_finish_variables(project, place));
  son_put(project, root, "box", box);
  son_put(project, root, "layers", layers);
  son_put(project, root, "metals", project->metals);
  son_put(project, root, "traces", project->traces);
  son_put(project, root, "vias", project->vias);
  son_put(project, root, "local_grounds", project->local_grounds);
  for (int64_t k = 0; son_ok(project) && k < terminals->count; k++)
    node_append(project->pool, root, terminals->items[k]);
  son_put(project, root, "sweep", sweep);
  son_put(project, root, "options", options);
  return root;
}

bool sonnet_read(Pool *pool, const char *path, const char *text, const Scope *overrides,
                 bool exact_edges, Files *files, Notes *notes, Node **root, Error *error) {
  Pool scratch = {0};
  Project project = {.pool = pool,
                     .scratch = &scratch,
                     .files = files,
                     .exact_edges = exact_edges,
                     .notes = notes,
                     .error = error};
  Lines lines = son_split(&project, path, text), blocks[BLOCK_COUNT] = {{0}};
  check_kind(&project, path, lines);
  if (son_ok(&project))
    read_blocks(&project, lines, blocks);
  if (son_ok(&project))
    *root = read_project(&project, lines.at->place, blocks, overrides);
  bool ok = son_ok(&project);
  pool_free(&scratch);
  return ok;
}
