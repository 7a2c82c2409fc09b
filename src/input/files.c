#include "input/files.h"

#include "support/limits.h"
#include "support/numbers.h"
#include "support/text.h"

#include <errno.h>
#include <iconv.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>

static const char UTF8_MARK[] = "\xef\xbb\xbf";

static bool read_bytes(const char *path, Text *bytes, Error *error) {
  Place whole = {path, 0};
  FILE *file = fopen(path, "rb");
  if (!file)
    return FAIL_AT(error, whole, "cannot open the file: %s", strerror(errno));
  // A pipe has no size, so it gets room up to the limit. Only filled pages cost memory.
  struct stat status;
  bool sized = fstat(fileno(file), &status) == 0 && S_ISREG(status.st_mode) && status.st_size > 0;
  bytes->length = sized ? status.st_size : LIMIT_FILE_BYTES;
  if (bytes->length <= LIMIT_FILE_BYTES &&
      (bytes->bytes = NEW(bytes->pool, char, bytes->length + 1)))
    bytes->length = (int64_t)fread(bytes->bytes, 1, (size_t)bytes->length + !sized, file);
  if (ferror(file))
    error_at(error, whole, "cannot read the file: %s", strerror(errno));
  fclose(file);
  if (bytes->length > LIMIT_FILE_BYTES)
    error_at(error, whole, "the file is larger than the limit of %d MiB", LIMIT_FILE_BYTES >> 20);
  return pool_check(bytes->pool, error) && error_free(error);
}

// Returns the length written, or -1. Bytes that a code page leaves undefined become '?'.
static int64_t decode(const char *encoding, bool lenient, const char *bytes, size_t left, char *out,
                      size_t room) {
  iconv_t converter = iconv_open("UTF-8", encoding);
  if ((intptr_t)converter == -1)
    return -1;
  char *in = (char *)bytes, *end = out;
  while (left > 0 && iconv(converter, &in, &left, &end, &room) == (size_t)-1 && lenient) {
    *end++ = '?';
    room--, in++, left--;
  }
  iconv_close(converter);
  return left == 0 ? end - out : -1;
}

static const char *wide_encoding(const char *bytes, size_t length) {
  const unsigned char *b = (const unsigned char *)bytes;
  if (length < 2)
    return NULL;
  if (length >= 4 && memcmp(b, "\xff\xfe\0\0", 4) == 0)
    return "UTF-32LE";
  if ((b[0] == 0xff && b[1] == 0xfe) || (b[0] != 0 && b[1] == 0))
    return "UTF-16LE";
  return (b[0] == 0xfe && b[1] == 0xff) || (b[0] == 0 && b[1] != 0) ? "UTF-16BE" : NULL;
}

static bool is_ascii(const char *bytes, size_t size) {
  unsigned char bits = 0;
  for (size_t k = 0; k < size; k++)
    bits |= (unsigned char)bytes[k];
  return bits < 0x80;
}

// Unifies line ends, drops the marks that Windows tools add, and replaces the no-break spaces and
// minus signs of text copied from a page.
static void tidy(char *text) {
  static const char *const changes[][2] = {{"\r\r\n", "\n"},  {"\r\n", "\n"},
                                           {"\r", "\n"},      {UTF8_MARK, ""},
                                           {"\xc2\xa0", " "}, {"\xe2\x88\x92", "-"}};
  char *out = text;
  for (const char *in = text; *in;) {
    size_t plain = strcspn(in, "\r\xc2\xe2\xef");
    memmove(out, in, plain);
    in += plain, out += plain;
    int64_t k = 0;
    while (k < COUNT_OF(changes) && strncmp(in, changes[k][0], strlen(changes[k][0])) != 0)
      k++;
    if (k < COUNT_OF(changes)) {
      in += strlen(changes[k][0]);
      out = mempcpy(out, changes[k][1], strlen(changes[k][1]));
    } else if (*in) {
      *out++ = *in++;
    }
  }
  out -= out > text && out[-1] == '\x1a'; // DOS's end of file
  *out = '\0';
}

bool files_decode(Pool *pool, const char *path, const char *bytes, size_t size, const char **text,
                  Error *error) {
  // A file can start as UTF-8 and have lines added in a code page.
  if (size >= 3 && memcmp(bytes, UTF8_MARK, 3) == 0)
    bytes += 3, size -= 3;
  size_t room = 3 * size + 4;
  char *out = NEW(pool, char, (int64_t)room + 1);
  if (!pool_check(pool, error))
    return false;
  const char *wide = wide_encoding(bytes, size);
  int64_t length = (int64_t)size;
  if (!wide && is_ascii(bytes, size))
    memcpy(out, bytes, size);
  else
    length = decode(wide ? wide : "UTF-8", false, bytes, size, out, room);
  if (length < 0 && !wide)
    length = decode("WINDOWS-1252", true, bytes, size, out, room);
  if (length < 0 || memchr(out, 0, (size_t)length))
    return FAIL_AT(error, (Place){path, 0}, "this is not a text file; save it as UTF-8 text");
  out[length] = '\0';
  tidy(out);
  *text = out;
  return true;
}

bool files_load(Pool *pool, const char *path, const char **text, Error *error) {
  Text bytes = {.pool = pool};
  bool ok = read_bytes(path, &bytes, error) &&
            files_decode(pool, path, text_string(&bytes), (size_t)bytes.length, text, error);
  pool_release(pool, bytes.bytes);
  return ok;
}

bool files_read(Files *files, const char *path, const char **text, Error *error) {
  for (int64_t k = 0; k < files->count; k++)
    if (strcmp(files->files[k].path, path) == 0) {
      *text = files->files[k].text;
      return true;
    }
  if (!(files->load ? files->load(files->context, &files->pool, path, text, error)
                    : files_load(&files->pool, path, text, error)))
    return false;
  PUSH(&files->pool, TextFile, files->files, files->count,
       (TextFile){pool_format(&files->pool, "%s", path), *text});
  return pool_check(&files->pool, error);
}

const char *files_name(const char *path) {
  const char *slash = strrchr(path, '/');
  return slash ? slash + 1 : path;
}

const char *files_suffix(const char *path) {
  const char *dot = strrchr(files_name(path), '.');
  return dot ? dot : "";
}

const char *files_beside(Pool *pool, const char *neighbour, const char *path) {
  int folder = path[0] == '/' ? 0 : (int)(files_name(neighbour) - neighbour);
  return pool_format(pool, "%.*s%s", folder, neighbour, path);
}

char *files_next_line(char **rest) {
  char *line = *rest;
  if (!*line)
    return NULL;
  *rest += strcspn(line, "\n");
  if (**rest)
    *(*rest)++ = '\0';
  return line;
}
