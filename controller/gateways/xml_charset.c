#include "controller/gateways/xml_charset.h"

#include <glib.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>

#include "base/memory.h"
#include "base/text.h"

static const char *find_utf16(const struct buffer *document)
{
    const uint8_t *bytes = document->bytes;
    if (document->size < 2)
        return NULL;
    if (bytes[1] == 0 || (bytes[0] == 0xFF && bytes[1] == 0xFE))
        return "UTF-16LE";
    return bytes[0] == 0 || (bytes[0] == 0xFE && bytes[1] == 0xFF) ? "UTF-16BE" : NULL;
}

/* These are declared by habit, so the bytes decide between UTF-8 and Windows-1252. */
static bool is_habitual(const char *name)
{
    static const char *const names[] = {"us-ascii", "ascii", "iso-8859-1", "latin1"};
    return strncasecmp(name, "utf", 3) == 0 || text_find_name(name, names, COUNT_OF(names)) >= 0;
}

struct buffer charset_to_utf8(const struct buffer *document)
{
    const char *text = buffer_text(document);
    const char *encoding = find_utf16(document);
    char declared[41];
    if (!encoding &&
        sscanf(text, " <?xml version = %*[\"'0-9.] encoding = %*[\"']%40[A-Za-z0-9_-]", declared) ==
            1 &&
        !is_habitual(declared))
        encoding = declared;

    gsize size = 0;
    char *converted =
        encoding ? g_convert(text, (gssize)document->size, "UTF-8", encoding, NULL, &size, NULL)
                 : NULL;
    size_t mark = strncmp(text, "\xEF\xBB\xBF", 3) == 0 ? 3 : 0;
    struct buffer utf8 = {0};
    if (converted)
        text_append_as_utf8(&utf8, converted, size);
    else
        text_append_as_utf8(&utf8, text + mark, document->size - mark);
    g_free(converted);
    return utf8;
}
