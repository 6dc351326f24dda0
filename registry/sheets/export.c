#include "registry/sheets/transfer.h"

#include "base/table_writer.h"
#include "registry/postgres/internal.h"

static void write_header(const struct sheet *sheet, struct buffer *csv)
{
    const char *names[TABLE_COLUMNS_MAX];
    size_t count = 0;
    for (size_t i = 0; i < sheet->column_count; i++)
        if (!sheet->columns[i].secret)
            names[count++] = sheet->columns[i].heading.name;
    table_write_row(csv, names, count);
}

static void write_record(const PGresult *record, struct buffer *csv)
{
    const char *cells[TABLE_COLUMNS_MAX];
    int count = PQnfields(record);
    for (int i = 0; i < count; i++)
        cells[i] = PQgetvalue(record, 0, i);
    table_write_row(csv, cells, count);
}

bool sheet_export(const char *postgres_url, const struct sheet *sheet, struct buffer *csv,
                  struct error *error)
{
    PGconn *connection = postgres_connect(postgres_url, "export", error);
    if (!connection)
        return false;
    struct postgres_watch *watch = postgres_watch(connection);
    struct buffer rows = {0};
    write_header(sheet, &rows);
    bool whole = false;
    if (PQsendQuery(connection, sheet->export_sql) && PQsetSingleRowMode(connection)) {
        for (PGresult *answer; (answer = PQgetResult(connection)); PQclear(answer)) {
            if (PQresultStatus(answer) == PGRES_SINGLE_TUPLE)
                write_record(answer, &rows);
            whole = PQresultStatus(answer) == PGRES_TUPLES_OK;
        }
    }
    if (!whole)
        postgres_error(error, PQerrorMessage(connection));
    postgres_finish(connection, watch, error);

    size_t ascii = 0;
    while (ascii < rows.size && rows.bytes[ascii] < 0x80)
        ascii++;
    if (ascii < rows.size)
        table_write_byte_order_mark(csv);
    buffer_append(csv, rows.bytes, rows.size);
    buffer_free(&rows);
    return whole;
}
