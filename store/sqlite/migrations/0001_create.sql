-- Times are microseconds since 1970. A column named "record" is packed by Go.

CREATE TABLE userkit_schema (version INTEGER NOT NULL) STRICT;
INSERT INTO userkit_schema VALUES (0);

CREATE TABLE userkit_sequences (
    name     TEXT PRIMARY KEY,
    reserved INTEGER NOT NULL
) STRICT, WITHOUT ROWID;

CREATE TABLE userkit_users (
    id            INTEGER PRIMARY KEY,
    sort_id       INTEGER NOT NULL, -- the id again: SQLite can't seek to (key, rowid)
    state         INTEGER NOT NULL, -- status, published and guest in one number
    trash         INTEGER NOT NULL, -- the id while in the trash, else 0
    search        TEXT NOT NULL,
    sort_name     TEXT NOT NULL,
    username_key  TEXT NOT NULL,
    email_key     TEXT NOT NULL,
    slug          TEXT NOT NULL,
    sort_url      TEXT NOT NULL,
    registered_at INTEGER NOT NULL,
    active_at     INTEGER NOT NULL, -- registered or last seen, whichever is later
    trashed_at    INTEGER,
    uuid          TEXT NOT NULL,
    external_id   TEXT NOT NULL,
    username      TEXT NOT NULL,
    email         TEXT NOT NULL,
    status        TEXT NOT NULL,
    record        BLOB NOT NULL
) STRICT;

CREATE UNIQUE INDEX userkit_users_uuid ON userkit_users (uuid);
CREATE UNIQUE INDEX userkit_users_username ON userkit_users (username_key, trash);
CREATE UNIQUE INDEX userkit_users_email ON userkit_users (email_key, trash) WHERE email_key <> '';
CREATE UNIQUE INDEX userkit_users_slug ON userkit_users (slug, trash);
CREATE UNIQUE INDEX userkit_users_external_id ON userkit_users (external_id, trash) WHERE external_id <> '';

-- A large import drops the indexes named *_by_*, and builds them again at its end.
CREATE INDEX userkit_users_by_id ON userkit_users (sort_id, state);
CREATE INDEX userkit_users_by_username ON userkit_users (username_key, sort_id, state);
CREATE INDEX userkit_users_by_name ON userkit_users (sort_name, sort_id, state, search);
CREATE INDEX userkit_users_by_email ON userkit_users (email_key, sort_id, state);
CREATE INDEX userkit_users_by_slug ON userkit_users (slug, sort_id, state);
CREATE INDEX userkit_users_by_url ON userkit_users (sort_url, sort_id, state);
CREATE INDEX userkit_users_by_registered ON userkit_users (registered_at, sort_id, state);

-- Which users have each trigram in userkit_users.search. It keeps neither text
-- nor positions, and deleting removes entries at once.
CREATE VIRTUAL TABLE userkit_search USING fts5 (
    search, content = '', columnsize = 0, detail = none, tokenize = 'trigram case_sensitive 1'
);
INSERT INTO userkit_search (userkit_search, rank) VALUES ('secure-delete', 1);
INSERT INTO userkit_search (userkit_search, rank) VALUES ('hashsize', 4194304);
INSERT INTO userkit_search (userkit_search, rank) VALUES ('pgsz', 1000);

CREATE TABLE userkit_labels (
    label     TEXT NOT NULL,
    user_id   INTEGER NOT NULL,
    state     INTEGER NOT NULL,
    sort_name TEXT NOT NULL,
    PRIMARY KEY (label, user_id)
) STRICT, WITHOUT ROWID;

CREATE INDEX userkit_labels_by_name ON userkit_labels (label, sort_name, user_id, state);

CREATE TABLE userkit_totals (
    label TEXT NOT NULL,
    state INTEGER NOT NULL,
    total INTEGER NOT NULL,
    PRIMARY KEY (label, state)
) STRICT, WITHOUT ROWID;

CREATE TABLE userkit_credentials (
    kind       TEXT NOT NULL,
    key        TEXT NOT NULL,
    user_id    INTEGER REFERENCES userkit_users (id),
    expires_at INTEGER,
    record     BLOB NOT NULL,
    PRIMARY KEY (kind, key)
) STRICT, WITHOUT ROWID;

CREATE INDEX userkit_credentials_user ON userkit_credentials (user_id);
CREATE INDEX userkit_credentials_expiry ON userkit_credentials (expires_at) WHERE expires_at IS NOT NULL;

CREATE TABLE userkit_blobs (
    user_id      INTEGER NOT NULL REFERENCES userkit_users (id),
    name         TEXT NOT NULL,
    content_type TEXT NOT NULL,
    data         BLOB NOT NULL,
    PRIMARY KEY (user_id, name)
) STRICT;

CREATE TABLE userkit_counters (
    key        TEXT PRIMARY KEY,
    count      INTEGER NOT NULL,
    updated_at INTEGER NOT NULL,
    expires_at INTEGER NOT NULL
) STRICT, WITHOUT ROWID;

CREATE INDEX userkit_counters_expiry ON userkit_counters (expires_at);

CREATE TABLE userkit_events (
    id      INTEGER PRIMARY KEY,
    at      INTEGER NOT NULL,
    user_id INTEGER NOT NULL,
    record  BLOB NOT NULL
) STRICT;

CREATE INDEX userkit_events_user ON userkit_events (user_id);
CREATE INDEX userkit_events_time ON userkit_events (at);
