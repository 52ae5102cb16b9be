-- Times are microseconds since 1970. A column named "record" is packed by Go.
-- Whatever is compared has the collation "C", so that the locale doesn't matter.

CREATE TABLE userkit_schema (version integer PRIMARY KEY);
INSERT INTO userkit_schema VALUES (0);

-- Every write transaction locks this table first. It never has rows.
CREATE TABLE userkit_lock ();

CREATE TABLE userkit_sequences (
    name     text COLLATE "C" PRIMARY KEY,
    reserved bigint NOT NULL
);

CREATE TABLE userkit_users (
    id            bigint PRIMARY KEY,
    sort_id       bigint NOT NULL,   -- the id again, for the queries shared with SQLite
    state         smallint NOT NULL, -- status, published and guest in one number
    trash         bigint NOT NULL,   -- the id while in the trash, else 0
    search        text COLLATE "C" NOT NULL,
    sort_name     text COLLATE "C" NOT NULL,
    username_key  text COLLATE "C" NOT NULL,
    email_key     text COLLATE "C" NOT NULL,
    slug          text COLLATE "C" NOT NULL,
    sort_url      text COLLATE "C" NOT NULL,
    registered_at bigint NOT NULL,
    active_at     bigint NOT NULL,   -- registered or last seen, whichever is later
    trashed_at    bigint,
    uuid          uuid NOT NULL,
    external_id   text COLLATE "C" NOT NULL,
    username      text NOT NULL,
    email         text NOT NULL,
    status        text NOT NULL,
    record        bytea NOT NULL
) WITH (fillfactor = 90); -- room to note a visit without touching an index

CREATE UNIQUE INDEX userkit_users_uuid ON userkit_users (uuid);
CREATE UNIQUE INDEX userkit_users_username ON userkit_users (username_key, trash);
CREATE UNIQUE INDEX userkit_users_email ON userkit_users (email_key, trash) WHERE email_key <> '';
CREATE UNIQUE INDEX userkit_users_slug ON userkit_users (slug, trash);
CREATE UNIQUE INDEX userkit_users_external_id ON userkit_users (external_id, trash) WHERE external_id <> '';

CREATE INDEX userkit_users_by_id ON userkit_users (sort_id) INCLUDE (state);
CREATE INDEX userkit_users_by_username ON userkit_users (username_key, sort_id) INCLUDE (state);
CREATE INDEX userkit_users_by_name ON userkit_users (sort_name, sort_id) INCLUDE (state);
CREATE INDEX userkit_users_by_email ON userkit_users (email_key, sort_id) INCLUDE (state);
CREATE INDEX userkit_users_by_slug ON userkit_users (slug, sort_id) INCLUDE (state);
CREATE INDEX userkit_users_by_url ON userkit_users (sort_url, sort_id) INCLUDE (state);
CREATE INDEX userkit_users_by_registered ON userkit_users (registered_at, sort_id) INCLUDE (state);

-- Without pg_trgm, a search gives the same answer by a scan.
DO $$
BEGIN
    CREATE EXTENSION IF NOT EXISTS pg_trgm;
    EXECUTE format(
        'CREATE INDEX userkit_users_search ON userkit_users USING gin (search %s.gin_trgm_ops)'
        ' WITH (gin_pending_list_limit = 512)',
        (SELECT extnamespace::regnamespace FROM pg_extension WHERE extname = 'pg_trgm'));
EXCEPTION WHEN OTHERS THEN
    RAISE WARNING 'userkit will search without an index: %', SQLERRM;
END
$$;

CREATE TABLE userkit_labels (
    label     text COLLATE "C" NOT NULL,
    user_id   bigint NOT NULL,
    state     smallint NOT NULL,
    sort_name text COLLATE "C" NOT NULL,
    PRIMARY KEY (label, user_id) INCLUDE (state)
);

CREATE INDEX userkit_labels_by_name ON userkit_labels (label, sort_name, user_id) INCLUDE (state);

CREATE TABLE userkit_totals (
    label text COLLATE "C" NOT NULL,
    state smallint NOT NULL,
    total bigint NOT NULL,
    PRIMARY KEY (label, state)
);

CREATE TABLE userkit_credentials (
    kind       text COLLATE "C" NOT NULL,
    key        text COLLATE "C" NOT NULL,
    user_id    bigint REFERENCES userkit_users (id),
    expires_at bigint,
    record     bytea NOT NULL,
    PRIMARY KEY (kind, key)
);

CREATE INDEX userkit_credentials_user ON userkit_credentials (user_id);
CREATE INDEX userkit_credentials_expiry ON userkit_credentials (expires_at) WHERE expires_at IS NOT NULL;

CREATE TABLE userkit_blobs (
    user_id      bigint NOT NULL REFERENCES userkit_users (id),
    name         text COLLATE "C" NOT NULL,
    content_type text NOT NULL,
    data         bytea NOT NULL,
    PRIMARY KEY (user_id, name)
);

CREATE TABLE userkit_counters (
    key        text COLLATE "C" PRIMARY KEY,
    count      bigint NOT NULL,
    updated_at bigint NOT NULL,
    expires_at bigint NOT NULL
);

CREATE INDEX userkit_counters_expiry ON userkit_counters (expires_at);

CREATE TABLE userkit_events (
    id      bigint PRIMARY KEY,
    at      bigint NOT NULL,
    user_id bigint NOT NULL,
    record  bytea NOT NULL
);

CREATE INDEX userkit_events_user ON userkit_events (user_id, id);
CREATE INDEX userkit_events_time ON userkit_events (at);
