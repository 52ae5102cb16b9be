-- The first release refuses this schema, and so can't overlook what it doesn't
-- know about a user, such as a second factor.

PRAGMA cache_size = -16384;

-- How the keys were made: users.MatchKeysVersion, or '' if that isn't known.
ALTER TABLE userkit_schema ADD COLUMN keys_version TEXT NOT NULL DEFAULT '';

-- All that is derived from the users is dropped here, and made anew below.
DROP INDEX userkit_users_username;
DROP INDEX userkit_users_email;
DROP INDEX userkit_users_slug;
DROP INDEX userkit_users_by_id;
DROP INDEX userkit_users_by_username;
DROP INDEX userkit_users_by_name;
DROP INDEX userkit_users_by_email;
DROP INDEX userkit_users_by_slug;
DROP INDEX userkit_users_by_url;
DROP INDEX userkit_users_by_registered;
DROP INDEX userkit_labels_by_name;
DELETE FROM userkit_labels;
DELETE FROM userkit_totals;
INSERT INTO userkit_search (userkit_search) VALUES ('delete-all');

-- The new name also stops a first-release process that is still running from adding users.
ALTER TABLE userkit_users RENAME COLUMN active_at TO seen_at;
ALTER TABLE userkit_users ADD COLUMN seen_day INTEGER;
ALTER TABLE userkit_users ADD COLUMN updated_at INTEGER;
ALTER TABLE userkit_users ADD COLUMN suspended_until INTEGER;
ALTER TABLE userkit_users ADD COLUMN name TEXT DEFAULT '';
ALTER TABLE userkit_users ADD COLUMN first_name TEXT DEFAULT '';
ALTER TABLE userkit_users ADD COLUMN last_name TEXT DEFAULT '';
ALTER TABLE userkit_users ADD COLUMN sort_card TEXT;
ALTER TABLE userkit_users ADD COLUMN sort_display TEXT;
-- Only PostgreSQL needs this one.
ALTER TABLE userkit_users ADD COLUMN search_ascii TEXT;

-- A row for each meta value that a filter can match, by a digest of it and its key.
CREATE TABLE userkit_meta (
    digest  TEXT NOT NULL,
    user_id INTEGER NOT NULL,
    PRIMARY KEY (digest, user_id)
) STRICT, WITHOUT ROWID;

-- The client's address, and the user whose erasure removes it.
ALTER TABLE userkit_events ADD COLUMN addr TEXT;
ALTER TABLE userkit_events ADD COLUMN addr_of INTEGER;
CREATE INDEX userkit_events_addr ON userkit_events (addr_of) WHERE addr_of IS NOT NULL;

-- userkit: rewrite the users

PRAGMA cache_size = -4096;

-- Each of these both finds a user and gives an order. A unique index can't hold
-- the columns that an order needs, so the store's one writer checks that keys are free.
CREATE INDEX userkit_users_username ON userkit_users (username_key, sort_id, state);
CREATE INDEX userkit_users_email ON userkit_users (email_key, sort_id, state);
CREATE INDEX userkit_users_slug ON userkit_users (slug, sort_id, state);

-- A large import drops the indexes named *_by_*, and builds them again at its end.
CREATE INDEX userkit_users_by_id ON userkit_users (sort_id, state);
CREATE INDEX userkit_users_by_name ON userkit_users (sort_name, sort_id, state, search);
CREATE INDEX userkit_users_by_card ON userkit_users (sort_card, sort_id, state);
CREATE INDEX userkit_users_by_display ON userkit_users (sort_display, sort_id, state);

CREATE INDEX userkit_users_by_url ON userkit_users (sort_url, sort_id, state);
CREATE INDEX userkit_users_by_registered ON userkit_users (registered_at, sort_id, state, sort_display);
CREATE INDEX userkit_users_seen ON userkit_users (seen_day) WHERE seen_day IS NOT NULL;
CREATE INDEX userkit_users_suspended ON userkit_users (suspended_until) WHERE suspended_until IS NOT NULL;
CREATE INDEX userkit_labels_by_name ON userkit_labels (label, sort_name, user_id, state);

INSERT INTO userkit_search (userkit_search, rank) VALUES ('automerge', 0);
INSERT INTO userkit_search (rowid, search) SELECT id, search FROM userkit_users ORDER BY id;
INSERT INTO userkit_search (userkit_search) VALUES ('optimize');
INSERT INTO userkit_search (userkit_search, rank) VALUES ('automerge', 4);

-- The views are promised to hosts: later migrations may add columns at the end,
-- and change nothing else. They keep to SQL that older tools can parse.
CREATE VIEW userkit_report_roles AS
SELECT user_id, substr(label, 6) AS role FROM userkit_labels
WHERE label IN (SELECT label FROM userkit_totals WHERE label > 'role:' AND label < 'role;');

CREATE VIEW userkit_report_groups AS
SELECT user_id, substr(label, 7) AS group_name FROM userkit_labels
WHERE label IN (SELECT label FROM userkit_totals WHERE label > 'group:' AND label < 'group;');

CREATE VIEW userkit_report_users AS
SELECT
    id, uuid, external_id, username, email, name, first_name, last_name,
    coalesce(nullif(name, ''), nullif(trim(first_name || ' ' || last_name), ''), username) AS display_name,
    slug, status,
    (SELECT coalesce(group_concat(role, ','), '')
     FROM (SELECT role FROM userkit_report_roles WHERE user_id = u.id ORDER BY role)) AS roles,
    (state & 1) <> 0 AS guest,
    (state & 2) <> 0 AS published,
    (state & 4) <> 0 AS email_verified,
    (state & 8) <> 0 AS second_factor,
    (state & 16) <> 0 AS unclaimed,
    datetime(registered_at / 1000000, 'unixepoch') AS registered_at,
    datetime(updated_at / 1000000, 'unixepoch') AS updated_at,
    CASE WHEN seen_day IS NOT NULL THEN datetime(seen_at / 1000000, 'unixepoch') END AS last_seen_at,
    datetime(suspended_until / 1000000, 'unixepoch') AS suspended_until,
    datetime(trashed_at / 1000000, 'unixepoch') AS trashed_at
FROM userkit_users u;
