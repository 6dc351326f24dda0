#include "registry/migrate.h"

#include <string.h>

#include "base/embedded.h"
#include "base/log.h"
#include "registry/postgres/internal.h"
#include "registry/secret.h"

extern const struct embedded_file registry_migrations[];

struct migrator {
    PGconn *connection;
    struct rows rows; /* of the latest step; after a failure, later steps do nothing */
};

static bool run(struct migrator *migrator, const char *sql)
{
    if (migrator->rows.status == ROWS_OK)
        rows_take(&migrator->rows, PQexec(migrator->connection, sql));
    return migrator->rows.status == ROWS_OK;
}

static bool run_with(struct migrator *migrator, const char *sql, const void *value, size_t size)
{
    const char *bytes = value;
    int length = (int)size;
    int binary = 1;
    if (migrator->rows.status == ROWS_OK)
        rows_take(&migrator->rows,
                  PQexecParams(migrator->connection, sql, 1, NULL, &bytes, &length, &binary, 0));
    return migrator->rows.status == ROWS_OK;
}

static bool fail(const struct migrator *migrator, const char *step, struct error *error)
{
    return error_set(error, "%s failed: %s", step, rows_error(&migrator->rows));
}

static bool lock_schema(struct migrator *migrator, struct error *error)
{
    if (!run(migrator, "BEGIN ISOLATION LEVEL READ COMMITTED;"
                       "SELECT pg_advisory_xact_lock(hashtext('rollcall'), 1);"
                       "CREATE TABLE IF NOT EXISTS migrations ("
                       " name text PRIMARY KEY, applied_at timestamptz NOT NULL DEFAULT now());"
                       "SELECT name FROM migrations ORDER BY name"))
        return fail(migrator, "reading the table of migrations", error);
    for (size_t row = 0; row < rows_count(&migrator->rows); row++) {
        const char *name = rows_text(&migrator->rows, row, 0);
        if (!embedded_find(registry_migrations, name))
            return error_set(error,
                             "the schema is newer than this program, which does not know the "
                             "migration %s; upgrade Rollcall",
                             name);
    }
    return true;
}

static bool apply_missing(struct migrator *migrator, struct error *error)
{
    for (const struct embedded_file *file = registry_migrations; file->name; file++) {
        if (!run_with(migrator, "INSERT INTO migrations VALUES ($1) ON CONFLICT DO NOTHING",
                      file->name, strlen(file->name)))
            return fail(migrator, file->name, error);
        if (rows_affected(&migrator->rows) == 0)
            continue;
        log_info("postgres", "applying %s", file->name);
        if (!run(migrator, file->text))
            return fail(migrator, file->name, error);
    }
    return true;
}

static bool finish(struct migrator *migrator, const char *admin_token, struct error *error)
{
    if (admin_token) {
        struct secret_digest digest = secret_digest(admin_token);
        run_with(migrator,
                 "INSERT INTO tokens (account_id, name, digest)"
                 " SELECT id, 'settings', $1 FROM accounts WHERE name = 'admin'"
                 " ON CONFLICT (account_id, name) DO UPDATE SET digest = excluded.digest",
                 digest.bytes, sizeof digest.bytes);
    }
    if (!run(migrator, "SELECT FROM tokens LIMIT 1"))
        return fail(migrator, "storing the administrator's token", error);
    if (rows_count(&migrator->rows) == 0)
        return error_set(error, "it holds no token yet, so nobody could use the controller; "
                                "set token or token_file under [admin]");
    return run(migrator, "SELECT add_statistics_partitions(); COMMIT") ||
           fail(migrator, "committing the schema", error);
}

bool registry_migrate(const char *url, const char *admin_token, struct error *error)
{
    struct migrator migrator = {.connection = postgres_connect(url, "migrations", error)};
    struct postgres_watch *watch = postgres_watch(migrator.connection);
    bool done = migrator.connection && postgres_check_server(migrator.connection, error) &&
                lock_schema(&migrator, error) && apply_missing(&migrator, error) &&
                finish(&migrator, admin_token, error);
    PQclear(migrator.rows.result);
    postgres_finish(migrator.connection, watch, error);
    return done || error_wrap(error, "PostgreSQL");
}
