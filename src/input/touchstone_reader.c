#include "input/touchstone_reader.h"

#include "input/expression.h"
#include "input/files.h"
#include "input/touchstone_convert.h"
#include "support/limits.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

typedef enum { SECTION_DATA, SECTION_REFERENCE, SECTION_IGNORED } Section;

typedef struct {
  Pool *pool;
  Error *error;
  Place place;
  Touchstone *data;
  Section section;
  bool version_2, has_options, rows_first, in_impedances;
  char format;   // 'R'eal and imaginary, 'M'agnitude or 'D'ecibel and angle
  char triangle; // 'F'ull, 'L'ower or 'U'pper
  double unit, promised_count;
  double *numbers, *resistances; // of the data, and of the option line
  double *impedances;            // of the comments: real and imaginary parts
  int64_t number_count, reference_count, resistance_count, impedance_count;
} Reader;

static int64_t record_length(const Reader *reader) {
  int64_t ports = reader->data->ports;
  return 1 + 2 * (reader->triangle == 'F' ? ports * ports : pair_count(ports));
}

static void read_options(Reader *reader, char *line) {
  static const char *const units[] = {"HZ", "KHZ", "MHZ", "GHZ"};
  char *state;
  bool after_r = false, has_r = false;
  for (char *word = strtok_r(line, " \t", &state); word; word = strtok_r(NULL, " \t", &state)) {
    double resistance;
    if (after_r && expression_number(word, &resistance)) {
      if (resistance <= 0)
        error_at(reader->error, reader->place, "R needs a resistance above 0");
      PUSH(reader->pool, double, reader->resistances, reader->resistance_count, resistance);
      continue;
    }
    after_r = strcmp(word, "R") == 0;
    has_r |= after_r;
    int64_t unit = 0;
    while (unit < COUNT_OF(units) && strcmp(word, units[unit]) != 0)
      unit++;
    if (unit < COUNT_OF(units)) {
      reader->unit = pow(1000, (double)unit);
    } else if (!word[1] && strchr("SYZHG", *word)) {
      reader->data->kind = *word;
    } else if (!strcmp(word, "RI") || !strcmp(word, "MA") || !strcmp(word, "DB")) {
      reader->format = *word;
    } else if (after_r) {
      reader->resistance_count = 0;
    } else {
      error_at(reader->error, reader->place,
               "'%.20s' is not supported in the option line; write it like '# GHz S RI R 50'",
               word);
    }
  }
  if (has_r && reader->resistance_count == 0)
    error_at(reader->error, reader->place, "R needs a resistance above 0");
}

// After each frequency's data, HFSS gives the impedances that S refers to, in a comment that may
// go on over further lines.
static void read_comment(Reader *reader, char *comment) {
  static const char name[] = "PORT IMPEDANCE";
  comment += strspn(comment, " \t");
  bool named = strncmp(comment, name, strlen(name)) == 0 && reader->number_count > 0;
  int64_t before = reader->impedance_count;
  bool numeric = named || reader->in_impedances;
  char *state;
  for (char *word = strtok_r(comment + (named ? strlen(name) : 0), " \t", &state); word && numeric;
       word = strtok_r(NULL, " \t", &state)) {
    double value;
    numeric = expression_number(word, &value);
    PUSH(reader->pool, double, reader->impedances, reader->impedance_count, value);
  }
  if (!numeric)
    reader->impedance_count = before;
  reader->in_impedances = reader->impedance_count > before;
}

// Appends a line's numbers to a list.
static bool read_numbers(Reader *reader, char *line, double **list, int64_t *count) {
  char *state;
  for (char *word = strtok_r(line, " \t", &state); word; word = strtok_r(NULL, " \t", &state)) {
    double value;
    if (!expression_number(word, &value))
      return FAIL_AT(reader->error, reader->place, "'%.20s' is not a number%s", word,
                     strchr(word, ',') ? "; write a point, not a decimal comma" : "");
    PUSH(reader->pool, double, *list, *count, value);
  }
  return pool_check(reader->pool, reader->error);
}

static bool read_data(Reader *reader, char *line) {
  int64_t ports = reader->data->ports, first = reader->number_count;
  if (!reader->has_options)
    return FAIL_AT(reader->error, reader->place,
                   "an option line such as '# GHz S RI R 50' must come before the data");
  if (ports == 0)
    return FAIL_AT(reader->error, reader->place,
                   "the number of ports is unknown; name the file .s1p, .s2p and so on");
  if (!read_numbers(reader, line, &reader->numbers, &reader->number_count))
    return false;
  int64_t length = record_length(reader), count = reader->number_count - first;
  bool starts = first % length == 0;
  double frequency = reader->numbers[first];
  bool falls = starts && (first > 0 ? frequency <= reader->numbers[first - length] : frequency < 0);
  // In 1.x, the noise data of a two-port follow, with five numbers on each line.
  if (falls && ports == 2 && !reader->version_2 && count == 5) {
    reader->section = SECTION_IGNORED;
    reader->number_count = first;
    return true;
  }
  // A frequency starts a line, and 1.x keeps pairs together. This shows up a wrong suffix.
  if (first % length + count > length || (!reader->version_2 && count % 2 != starts))
    return FAIL_AT(reader->error, reader->place,
                   "a %d-port has %d numbers after each frequency; is a number missing, or the "
                   "file misnamed?",
                   (int)ports, (int)length - 1);
  if (falls || (starts && !isfinite(frequency * reader->unit)))
    return FAIL_AT(reader->error, reader->place, "frequencies must rise, from 0 or more");
  return true;
}

static void read_section(Reader *reader, char *line) {
  if (reader->section == SECTION_REFERENCE)
    read_numbers(reader, line, &reader->data->reference, &reader->reference_count);
  else if (reader->section == SECTION_DATA && *line)
    read_data(reader, line);
}

static void read_keyword(Reader *reader, char *keyword) {
  char *argument = keyword + strcspn(keyword, "]");
  if (*argument)
    *argument++ = '\0';
  argument += strspn(argument, " \t");
  double number = 0;
  bool numeric = expression_number(argument, &number);
  bool settled = reader->number_count > 0;
  if (reader->section == SECTION_IGNORED) {
    if (!strcmp(keyword, "END INFORMATION"))
      reader->section = SECTION_DATA;
  } else if (!strcmp(keyword, "END") || !strcmp(keyword, "NOISE DATA") ||
             !strcmp(keyword, "BEGIN INFORMATION")) {
    reader->section = SECTION_IGNORED;
  } else if (!strcmp(keyword, "NETWORK DATA")) {
    reader->section = SECTION_DATA;
  } else if (!strcmp(keyword, "VERSION")) {
    reader->version_2 = true;
  } else if (!strcmp(keyword, "NUMBER OF PORTS") && !settled && numeric && number >= 1 &&
             number <= LIMIT_GAPS && number == floor(number)) {
    reader->data->ports = (int64_t)number;
  } else if (!strcmp(keyword, "TWO-PORT DATA ORDER") &&
             (!strncmp(argument, "12_21", 5) || !strncmp(argument, "21_12", 5))) {
    reader->rows_first = *argument == '1';
  } else if (!strcmp(keyword, "NUMBER OF FREQUENCIES") && numeric) {
    reader->promised_count = number;
  } else if (!strcmp(keyword, "MATRIX FORMAT") && !settled && *argument &&
             strchr("FLU", *argument)) {
    reader->triangle = *argument;
  } else if (!strcmp(keyword, "REFERENCE")) {
    reader->section = SECTION_REFERENCE;
    read_section(reader, argument);
  } else if (strcmp(keyword, "NUMBER OF NOISE FREQUENCIES") != 0) {
    error_at(reader->error, reader->place, "[%.40s] is not supported, misplaced or has a bad value",
             keyword);
  }
}

// 1.x normalises each port's voltage by sqrt(R), and its current by 1 / sqrt(R). This undoes that
// for a row, which gives one of the two, or a column, which takes the other.
static double scale_of(const Reader *reader, int64_t port) {
  char kind = reader->data->kind;
  double root = sqrt(reader->data->reference[port]);
  bool gives_voltage = kind == 'Z' || kind == (port == 0 ? 'H' : 'G');
  return reader->version_2 || kind == 'S' ? 1 : gives_voltage ? root : 1 / root;
}

static Complex to_complex(const Reader *reader, const double *pair) {
  double magnitude = reader->format == 'D' ? pow(10, pair[0] / 20) : pair[0];
  return reader->format == 'R' ? pair[0] + J * pair[1] : magnitude * cexp(J * PI / 180 * pair[1]);
}

static void unpack_record(const Reader *reader, const double *pair, Complex *matrix) {
  int64_t n = reader->data->ports;
  bool columns_first = n == 2 && !reader->rows_first;
  for (int64_t row = 0; row < n; row++)
    for (int64_t column = reader->triangle == 'U' ? row : 0;
         column < (reader->triangle == 'L' ? row + 1 : n); column++, pair += 2) {
      Complex value = to_complex(reader, pair) * (scale_of(reader, row) * scale_of(reader, column));
      if (!columns_first || reader->triangle != 'F')
        matrix[column * n + row] = value;
      if (columns_first || reader->triangle != 'F')
        matrix[row * n + column] = value;
      if (!isfinite(abs2(value)))
        error_at(reader->error, reader->place, "a value in the file is out of range");
    }
}

// The comments' impedances at one frequency: a value per port, or a diagonal matrix.
static bool own_impedances(const Reader *reader, int64_t point, Complex *own) {
  int64_t n = reader->data->ports, count = reader->data->count;
  int64_t entries = reader->impedance_count == 2 * n * count ? n : n * n,
          stride = entries == n ? 1 : n + 1;
  bool ok = reader->impedance_count == 2 * entries * count;
  for (int64_t k = 0; k < entries && ok; k++) {
    const double *pair = reader->impedances + 2 * (point * entries + k);
    if (k % stride == 0)
      own[k / stride] = pair[0] + J * pair[1];
    ok = k % stride == 0 ? pair[0] > 0 : pair[0] == 0 && pair[1] == 0;
  }
  return ok || FAIL_AT(reader->error, reader->place,
                       "the 'Port Impedance' comments need a real part above 0 for each port and "
                       "frequency, and no coupling; export the data renormalised");
}

// Leaves S, Y or Z, with S on the real references.
static bool convert(const Reader *reader) {
  Touchstone *data = reader->data;
  int64_t n = data->ports;
  bool hybrid = data->kind == 'H' || data->kind == 'G';
  if (!hybrid && (data->kind != 'S' || reader->impedance_count == 0))
    return true;
  if (hybrid && n != 2)
    return FAIL_AT(reader->error, reader->place, "H and G parameters need two ports");
  Complex *own = NEW(reader->pool, Complex, n);
  for (int64_t k = 0; own && k < data->count; k++) {
    if (!hybrid && !own_impedances(reader, k, own))
      return false;
    if (!touchstone_convert(reader->pool, data->kind, n, own, data->reference,
                            data->values + k * n * n))
      return pool_check(reader->pool, reader->error) &&
             FAIL_AT(reader->error, reader->place, "the data have no S-parameters at %g Hz",
                     data->frequencies[k]);
  }
  data->kind = 'S';
  return pool_check(reader->pool, reader->error);
}

static bool finish(Reader *reader) {
  Touchstone *data = reader->data;
  int64_t length = record_length(reader), n = data->ports;
  data->count = reader->number_count / length;
  if (reader->number_count == 0)
    return FAIL_AT(reader->error, reader->place, "the file holds no network data");
  if (reader->number_count % length != 0 ||
      (reader->promised_count > 0 && reader->promised_count != (double)data->count))
    return FAIL_AT(reader->error, reader->place,
                   "the data are incomplete for %d ports; is the file cut short or misnamed?",
                   (int)n);
  int64_t given = reader->resistance_count;
  if (reader->reference_count == 0)
    for (int64_t k = 0; k < (given > 1 ? given : n); k++)
      PUSH(reader->pool, double, data->reference, reader->reference_count,
           given > 0 ? reader->resistances[k % given] : 50);
  data->frequencies = NEW(reader->pool, double, data->count);
  data->values = NEW(reader->pool, Complex, data->count * n * n);
  if (!pool_check(reader->pool, reader->error))
    return false;
  for (int64_t port = 0; port < n; port++)
    if (reader->reference_count != n || data->reference[port] <= 0)
      return FAIL_AT(reader->error, reader->place,
                     "R or [Reference] needs a value above 0 per port");
  for (int64_t k = 0; k < data->count; k++) {
    data->frequencies[k] = reader->numbers[k * length] * reader->unit;
    unpack_record(reader, reader->numbers + k * length + 1, data->values + k * n * n);
  }
  return error_free(reader->error) && convert(reader);
}

bool touchstone_parse(Pool *pool, const char *path, const char *text, Touchstone *data,
                      Error *error) {
  const char *suffix = files_suffix(path);
  long ports = strlen(suffix) > 2 ? strtol(suffix + 2, NULL, 10) : 0;
  *data = (Touchstone){.ports = ports > 0 && ports <= LIMIT_GAPS ? ports : 0, .kind = 'S'};
  Reader reader = {.pool = pool,
                   .error = error,
                   .place = {path, 0},
                   .data = data,
                   .format = 'M',
                   .triangle = 'F',
                   .unit = 1e9};
  char *rest = pool_format(pool, "%s", text);
  for (char *line;
       pool_check(pool, error) && error_free(error) && (line = files_next_line(&rest));) {
    reader.place.line++;
    line += strspn(line, " \t");
    for (char *c = line; *c; c++)
      *c = (char)toupper((unsigned char)*c);
    reader.in_impedances &= *line == '!';
    if (*line == '!')
      read_comment(&reader, line + 1);
    line[strcspn(line, "!")] = '\0';
    if (*line == '[')
      read_keyword(&reader, line + 1);
    else if (*line != '#')
      read_section(&reader, line);
    else if (!reader.has_options)
      read_options(&reader, line + 1);
    reader.has_options |= *line == '#';
  }
  return error_free(error) && finish(&reader);
}
