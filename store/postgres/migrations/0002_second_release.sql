-- The first release refuses this schema, and so can't overlook what it doesn't
-- know about a user, such as a second factor.

-- How the keys were made: users.MatchKeysVersion, or '' if that isn't known.
ALTER TABLE userkit_schema ADD COLUMN keys_version text NOT NULL DEFAULT '';

-- The new name also stops a first-release process that is still running from adding users.
ALTER TABLE userkit_users RENAME COLUMN active_at TO seen_at;
ALTER TABLE userkit_users
    ADD COLUMN seen_day        bigint,
    ADD COLUMN updated_at      bigint,
    ADD COLUMN suspended_until bigint,
    ADD COLUMN name            text NOT NULL DEFAULT '',
    ADD COLUMN first_name      text NOT NULL DEFAULT '',
    ADD COLUMN last_name       text NOT NULL DEFAULT '',
    ADD COLUMN sort_card       text COLLATE "C",
    ADD COLUMN sort_display    text COLLATE "C",
    -- What pg_trgm takes for a letter depends on the locale. So a searched text
    -- with characters beyond ASCII is also kept with ASCII letters in their place.
    ADD COLUMN search_ascii    text COLLATE "C";

-- Building an index anew is quicker than keeping it in step with every row.
DROP INDEX userkit_users_username, userkit_users_email, userkit_users_slug, userkit_users_external_id,
    userkit_users_by_id, userkit_users_by_username, userkit_users_by_name, userkit_users_by_email,
    userkit_users_by_slug, userkit_users_by_url, userkit_users_by_registered, userkit_labels_by_name;
DROP INDEX IF EXISTS userkit_users_search;
TRUNCATE userkit_labels, userkit_totals;

-- A total is the sum of its rows. Writers add rows rather than change one that
-- they would share, and the store folds them together from time to time.
ALTER TABLE userkit_totals
    DROP CONSTRAINT userkit_totals_pkey,
    ADD COLUMN folded boolean NOT NULL DEFAULT false,
    REPLICA IDENTITY FULL;
CREATE INDEX userkit_totals_label ON userkit_totals (label, state);
CREATE INDEX userkit_totals_unfolded ON userkit_totals (label, state) WHERE NOT folded;

-- A transaction that changes userkit_sequences locks this first. It never has rows.
CREATE TABLE userkit_numbers_lock ();

-- Offers IDs for new users. userkit_sequences has the highest that was used.
CREATE SEQUENCE userkit_user_ids;

-- Ends a transaction whose function read something that has changed since.
CREATE FUNCTION userkit_expect(unchanged boolean) RETURNS void LANGUAGE plpgsql AS $$
BEGIN
    IF unchanged IS NOT TRUE THEN
        RAISE EXCEPTION 'userkit read something that has changed since, and will try again' USING ERRCODE = '40U01';
    END IF;
END
$$;

-- A row for each meta value that a filter can match, by a digest of it and its key.
CREATE TABLE userkit_meta (
    digest  text COLLATE "C" NOT NULL,
    user_id bigint NOT NULL,
    PRIMARY KEY (digest, user_id)
);

-- The client's address, and the user whose erasure removes it.
ALTER TABLE userkit_events ADD COLUMN addr text, ADD COLUMN addr_of bigint;
CREATE INDEX userkit_events_addr ON userkit_events (addr_of) WHERE addr_of IS NOT NULL;

-- userkit: rewrite the users

CREATE UNIQUE INDEX userkit_users_username ON userkit_users (username_key, trash);
CREATE UNIQUE INDEX userkit_users_email ON userkit_users (email_key, trash) WHERE email_key <> '';
CREATE UNIQUE INDEX userkit_users_slug ON userkit_users (slug, trash);
CREATE UNIQUE INDEX userkit_users_external_id ON userkit_users (external_id, trash) WHERE external_id <> '';

CREATE INDEX userkit_users_by_id ON userkit_users (sort_id) INCLUDE (state);
CREATE INDEX userkit_users_by_username ON userkit_users (username_key, sort_id) INCLUDE (state);
CREATE INDEX userkit_users_by_name ON userkit_users (sort_name, sort_id) INCLUDE (state);
CREATE INDEX userkit_users_by_card ON userkit_users (sort_card, sort_id) INCLUDE (state);
CREATE INDEX userkit_users_by_display ON userkit_users (sort_display, sort_id) INCLUDE (state);
CREATE INDEX userkit_users_by_email ON userkit_users (email_key, sort_id) INCLUDE (state);
CREATE INDEX userkit_users_by_slug ON userkit_users (slug, sort_id) INCLUDE (state);
CREATE INDEX userkit_users_by_url ON userkit_users (sort_url, sort_id) INCLUDE (state);
CREATE INDEX userkit_users_by_registered ON userkit_users (registered_at, sort_id) INCLUDE (state, sort_display);
CREATE INDEX userkit_users_seen ON userkit_users (seen_day) WHERE seen_day IS NOT NULL;
CREATE INDEX userkit_users_suspended ON userkit_users (suspended_until) WHERE suspended_until IS NOT NULL;
CREATE INDEX userkit_labels_by_name ON userkit_labels (label, sort_name, user_id) INCLUDE (state);

-- Without pg_trgm, a search gives the same answer by a scan.
DO $$
DECLARE
    home text := (SELECT extnamespace::regnamespace FROM pg_extension WHERE extname = 'pg_trgm');
BEGIN
    IF home IS NOT NULL THEN
        EXECUTE format(
            'CREATE INDEX userkit_users_search ON userkit_users USING gin (search %1$s.gin_trgm_ops);'
            'CREATE INDEX userkit_users_search_ascii ON userkit_users USING gin (search_ascii %1$s.gin_trgm_ops)'
            ' WHERE search_ascii IS NOT NULL', home);
    END IF;
EXCEPTION WHEN insufficient_privilege THEN
    RAISE WARNING 'userkit will search without an index: %', SQLERRM;
END
$$;

-- Statistics that say "empty" would outlast the first thousands of users.
DO $$
BEGIN
    IF EXISTS (SELECT FROM userkit_users) THEN
        ANALYZE userkit_users, userkit_labels, userkit_totals, userkit_meta, userkit_events;
    END IF;
END
$$;

-- The views are promised to hosts: later migrations may add columns at the end,
-- and change nothing else.
CREATE VIEW userkit_report_roles AS
SELECT user_id, substr(label, 6) COLLATE "default" AS role FROM userkit_labels
WHERE label = ANY (ARRAY(SELECT DISTINCT label FROM userkit_totals WHERE label > 'role:' AND label < 'role;'));

CREATE VIEW userkit_report_groups AS
SELECT user_id, substr(label, 7) COLLATE "default" AS group_name FROM userkit_labels
WHERE label = ANY (ARRAY(SELECT DISTINCT label FROM userkit_totals WHERE label > 'group:' AND label < 'group;'));

CREATE VIEW userkit_report_users AS
SELECT
    id, uuid, external_id, username, email, name, first_name, last_name,
    coalesce(nullif(name, ''), nullif(trim(first_name || ' ' || last_name), ''), username) AS display_name,
    slug, status,
    (SELECT coalesce(string_agg(role, ',' ORDER BY role COLLATE "C"), '') FROM userkit_report_roles WHERE user_id = u.id) AS roles,
    (state & 1) <> 0 AS guest,
    (state & 2) <> 0 AS published,
    (state & 4) <> 0 AS email_verified,
    (state & 8) <> 0 AS second_factor,
    (state & 16) <> 0 AS unclaimed,
    to_timestamp(registered_at / 1000000) + registered_at % 1000000 * interval '1 microsecond' AS registered_at,
    to_timestamp(updated_at / 1000000) + updated_at % 1000000 * interval '1 microsecond' AS updated_at,
    CASE WHEN seen_day IS NOT NULL THEN to_timestamp(seen_at / 1000000) + seen_at % 1000000 * interval '1 microsecond' END AS last_seen_at,
    to_timestamp(suspended_until / 1000000) + suspended_until % 1000000 * interval '1 microsecond' AS suspended_until,
    to_timestamp(trashed_at / 1000000) + trashed_at % 1000000 * interval '1 microsecond' AS trashed_at
FROM userkit_users u;
