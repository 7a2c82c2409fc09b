#include "input/touchstone_reader.h"

#include "input/expression.h"
#include "input/files.h"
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
  bool version_2, has_options, rows_first;
  char format;   // 'R'eal and imaginary, 'M'agnitude or 'D'ecibel and angle
  char triangle; // 'F'ull, 'L'ower or 'U'pper
  double unit, resistance, promised_count;
  double *numbers;
  int64_t number_count, reference_count;
} Reader;

static int64_t record_length(const Reader *reader) {
  int64_t ports = reader->data->ports;
  return 1 + 2 * (reader->triangle == 'F' ? ports * ports : pair_count(ports));
}

static void read_options(Reader *reader, char *line) {
  static const char *const units[] = {"HZ", "KHZ", "MHZ", "GHZ"};
  char *state;
  for (char *word = strtok_r(line, " \t", &state); word; word = strtok_r(NULL, " \t", &state)) {
    int64_t unit = 0;
    while (unit < COUNT_OF(units) && strcmp(word, units[unit]) != 0)
      unit++;
    if (unit < COUNT_OF(units)) {
      reader->unit = pow(1000, (double)unit);
    } else if (!word[1] && strchr("SYZ", *word)) {
      reader->data->kind = *word;
    } else if (!strcmp(word, "RI") || !strcmp(word, "MA") || !strcmp(word, "DB")) {
      reader->format = *word;
    } else if (strcmp(word, "R") != 0) {
      error_at(reader->error, reader->place,
               "'%.20s' is not supported in the option line; use S, Y or Z parameters", word);
    } else if (!(word = strtok_r(NULL, " \t", &state)) ||
               !expression_number(word, &reader->resistance) || reader->resistance <= 0) {
      error_at(reader->error, reader->place, "R needs a resistance above 0");
    }
  }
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
  } else if (!strcmp(keyword, "NUMBER OF PORTS") && !settled && number >= 1 &&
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

static Complex to_complex(const Reader *reader, const double *pair) {
  double magnitude = reader->format == 'D' ? pow(10, pair[0] / 20) : pair[0];
  Complex value =
      reader->format == 'R' ? pair[0] + J * pair[1] : magnitude * cexp(J * PI / 180 * pair[1]);
  // 1.x normalises Y and Z to the reference.
  if (reader->version_2 || reader->data->kind == 'S')
    return value;
  return reader->data->kind == 'Z' ? value * reader->resistance : value / reader->resistance;
}

static void unpack_record(const Reader *reader, const double *pair, Complex *matrix) {
  int64_t n = reader->data->ports;
  bool columns_first = n == 2 && !reader->rows_first;
  for (int64_t row = 0; row < n; row++)
    for (int64_t column = reader->triangle == 'U' ? row : 0;
         column < (reader->triangle == 'L' ? row + 1 : n); column++, pair += 2) {
      Complex value = to_complex(reader, pair);
      if (!columns_first || reader->triangle != 'F')
        matrix[column * n + row] = value;
      if (columns_first || reader->triangle != 'F')
        matrix[row * n + column] = value;
      if (!isfinite(abs2(value)))
        error_at(reader->error, reader->place, "a value in the file is out of range");
    }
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
  for (bool fill = reader->reference_count == 0;
       fill && reader->reference_count < n && !reader->pool->failed;)
    PUSH(reader->pool, double, data->reference, reader->reference_count, reader->resistance);
  data->frequencies = NEW(reader->pool, double, data->count);
  data->values = NEW(reader->pool, Complex, data->count * n * n);
  if (!pool_check(reader->pool, reader->error))
    return false;
  for (int64_t port = 0; port < n; port++)
    if (reader->reference_count != n || data->reference[port] <= 0)
      return FAIL_AT(reader->error, reader->place, "[Reference] needs a value above 0 per port");
  for (int64_t k = 0; k < data->count; k++) {
    data->frequencies[k] = reader->numbers[k * length] * reader->unit;
    unpack_record(reader, reader->numbers + k * length + 1, data->values + k * n * n);
  }
  return error_free(reader->error);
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
                   .unit = 1e9,
                   .resistance = 50};
  char *rest = pool_format(pool, "%s", text);
  for (char *line;
       pool_check(pool, error) && error_free(error) && (line = files_next_line(&rest));) {
    reader.place.line++;
    line[strcspn(line, "!")] = '\0';
    line += strspn(line, " \t");
    for (char *c = line; *c; c++)
      *c = (char)toupper((unsigned char)*c);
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
