SET statement_timeout = 0;
SET lock_timeout = 0;
SET idle_in_transaction_session_timeout = 0;
SET client_encoding = 'UTF8';
SET standard_conforming_strings = on;
SELECT pg_catalog.set_config('search_path', '', false);
SET check_function_bodies = false;
SET xmloption = content;
SET client_min_messages = warning;
SET row_security = off;
CREATE EXTENSION IF NOT EXISTS pg_trgm WITH SCHEMA public;
COMMENT ON EXTENSION pg_trgm IS 'text similarity measurement and index searching based on trigrams';
SET default_tablespace = '';
SET default_table_access_method = heap;
CREATE TABLE public.userkit_blobs (
    user_id bigint NOT NULL,
    name text NOT NULL COLLATE pg_catalog."C",
    content_type text NOT NULL,
    data bytea NOT NULL
);
CREATE TABLE public.userkit_counters (
    key text NOT NULL COLLATE pg_catalog."C",
    count bigint NOT NULL,
    updated_at bigint NOT NULL,
    expires_at bigint NOT NULL
);
CREATE TABLE public.userkit_credentials (
    kind text NOT NULL COLLATE pg_catalog."C",
    key text NOT NULL COLLATE pg_catalog."C",
    user_id bigint,
    expires_at bigint,
    record bytea NOT NULL
);
CREATE TABLE public.userkit_events (
    id bigint NOT NULL,
    at bigint NOT NULL,
    user_id bigint NOT NULL,
    record bytea NOT NULL
);
CREATE TABLE public.userkit_labels (
    label text NOT NULL COLLATE pg_catalog."C",
    user_id bigint NOT NULL,
    state smallint NOT NULL,
    sort_name text NOT NULL COLLATE pg_catalog."C"
);
CREATE TABLE public.userkit_lock (
);
CREATE TABLE public.userkit_schema (
    version integer NOT NULL
);
CREATE TABLE public.userkit_sequences (
    name text NOT NULL COLLATE pg_catalog."C",
    reserved bigint NOT NULL
);
CREATE TABLE public.userkit_totals (
    label text NOT NULL COLLATE pg_catalog."C",
    state smallint NOT NULL,
    total bigint NOT NULL
);
CREATE TABLE public.userkit_users (
    id bigint NOT NULL,
    sort_id bigint NOT NULL,
    state smallint NOT NULL,
    trash bigint NOT NULL,
    search text NOT NULL COLLATE pg_catalog."C",
    sort_name text NOT NULL COLLATE pg_catalog."C",
    username_key text NOT NULL COLLATE pg_catalog."C",
    email_key text NOT NULL COLLATE pg_catalog."C",
    slug text NOT NULL COLLATE pg_catalog."C",
    sort_url text NOT NULL COLLATE pg_catalog."C",
    registered_at bigint NOT NULL,
    active_at bigint NOT NULL,
    trashed_at bigint,
    uuid uuid NOT NULL,
    external_id text NOT NULL COLLATE pg_catalog."C",
    username text NOT NULL,
    email text NOT NULL,
    status text NOT NULL,
    record bytea NOT NULL
)
WITH (fillfactor='90');
INSERT INTO public.userkit_blobs VALUES (1, 'avatar', 'image/png', '\x89504e470d0a1a0a0000000d49484452000000040000000408000000008c9ac1a20000001349444154789c6262606060402300010000ffff007800098b29adb40000000049454e44ae426082');
INSERT INTO public.userkit_counters VALUES ('mail-to 71d4f55f72fa128dfb468a1a3901507c804b74316488744d769d7f4b16696476', 1, 1796126400123456, 1796130000123456);
INSERT INTO public.userkit_counters VALUES ('guess 3. ', 1, 1796126400123456, 1796212800123456);
INSERT INTO public.userkit_counters VALUES ('guess-at 3.', 1, 1796126400123456, 1796130000123456);
INSERT INTO public.userkit_credentials VALUES ('password', '0000000000000001', 1, NULL, '\x0102c201246172676f6e32696424763d3139246d3d31393435362c743d322c703d31244f47414433594756524b41562b6f6851614446717a7724457a7663593857566c4d44704c715055324a5934546d414f773535546e5a6d5767512b4b4458464f53716b0080c9c6b388e490e3010000');
INSERT INTO public.userkit_credentials VALUES ('address', '0000000000000001 192.0.2.1', 1, 1811678400123456, '\x0102000080c9c6b388e490e3010080c9c2eaa7ed97e301');
INSERT INTO public.userkit_credentials VALUES ('session', 'ec6d6fad04b22016a774b97a2d9af35ce50a41e165047c397ee8d900d946dcd6', 1, 1798718400123456, '\x010200287b2261646472223a223139322e302e322e31227d80c9c6b388e490e30180c9c6b388e490e30180c9b0a7f8fa91e301');
INSERT INTO public.userkit_credentials VALUES ('api_key', 'b8676e263511524e50dd3927ccd2133d5a6954364a219c06182a4f5c07205e49', 1, NULL, '\x010200247b226e616d65223a2266697874757265227d80c9c6b388e490e3010000');
INSERT INTO public.userkit_credentials VALUES ('reset', '90a1dbc304eb8ff63b518af61d0fabf61d7e7d290bccd8e2e971e91e68efe678', 1, 1796130000123456, '\x010200747b2273656e745f746f223a22416e6e406578616d706c652e636f6d222c227265706c61636573223a22416e6e406578616d706c652e636f6d227d80c9c6b388e490e3010080d9e39ca3e490e301');
INSERT INTO public.userkit_credentials VALUES ('verification', '353d673e23fb7c7b61e1a90b60bc04b86713d1ee75edc38091016a4cf984412d', 2, 1796212800123456, '\x010400747b2273656e745f746f223a227a6f65406578616d706c652e636f6d222c227265706c61636573223a227a6f65406578616d706c652e636f6d227d80c9c6b388e490e3010080c981918ce990e301');
INSERT INTO public.userkit_credentials VALUES ('invitation', '792f9a38b1f8239978c8e74a4953a03fe70b7e350cd562ca757d5b9c26a74f97', 3, 1796731200123456, '\x01060084017b2273656e745f746f223a22696e7669746564406578616d706c652e636f6d222c227265706c61636573223a22696e7669746564406578616d706c652e636f6d227d80c9c6b388e490e3010080c9e3c1a28791e301');
INSERT INTO public.userkit_credentials VALUES ('password', '0000000000000005', 5, NULL, '\x010ac201246172676f6e32696424763d3139246d3d31393435362c743d322c703d312456367453462b48677045764a30506f523341774c6977244c5642674e746a7430412f69437371476a5736437962537733754463567067476648486c78776f4f6233410080c9c6b388e490e3010000');
INSERT INTO public.userkit_credentials VALUES ('session', '01ef1986fb18f6eae8f6f57cf8045a075e9e3b04caa3bb25ea3b082697a5aca5', 5, 1798718400123456, '\x010a00047b7d80c9c6b388e490e30180c9c6b388e490e30180c9b0a7f8fa91e301');
INSERT INTO public.userkit_credentials VALUES ('erased', '0000000000000007', NULL, NULL, '\x01000020dd07ffea1af422b1a83708e3f9b315b4000000');
INSERT INTO public.userkit_events VALUES (1, 1796126400123456, 1, '\x010c6372656174650002261665787465726e616c5f696410757365726e616d650a656d61696c1c656d61696c5f7665726966696564086e616d651466697273745f6e616d65126c6173745f6e616d65106e69636b6e616d6508736c75670675726c166465736372697074696f6e106c6f636174696f6e0c6c6f63616c650a726f6c65730c67726f7570730a6c6576656c086d657461127075626c69736865641070617373776f7264');
INSERT INTO public.userkit_events VALUES (2, 1796126400123456, 1, '\x010c7570646174650002020c617661746172');
INSERT INTO public.userkit_events VALUES (3, 1796126400123456, 1, '\x01146372656174655f6b6579020000');
INSERT INTO public.userkit_events VALUES (4, 1796126400123456, 2, '\x010c63726561746500021010757365726e616d650a656d61696c086e616d651466697273745f6e616d65126c6173745f6e616d6508736c75670a726f6c65732465787472615f6361706162696c6974696573');
INSERT INTO public.userkit_events VALUES (5, 1796126400123456, 3, '\x010c63726561746500020810757365726e616d650a656d61696c08736c75670a726f6c6573');
INSERT INTO public.userkit_events VALUES (6, 1796126400123456, 4, '\x010c63726561746500020810757365726e616d6508736c75670a726f6c65730c737461747573');
INSERT INTO public.userkit_events VALUES (7, 1796126400123456, 5, '\x010c63726561746500000810757365726e616d6508736c75670a726f6c65731070617373776f7264');
INSERT INTO public.userkit_events VALUES (8, 1796126400123456, 6, '\x010c63726561746500020610757365726e616d6508736c75670a726f6c6573');
INSERT INTO public.userkit_events VALUES (9, 1796126400123456, 6, '\x010a74726173680002020c737461747573');
INSERT INTO public.userkit_events VALUES (10, 1796126400123456, 7, '\x010c63726561746500020610757365726e616d6508736c75670a726f6c6573');
INSERT INTO public.userkit_events VALUES (11, 1796126400123456, 7, '\x010a6572617365000200');
INSERT INTO public.userkit_labels VALUES ('role:admin', 1, 2, 'dr ann aberg');
INSERT INTO public.userkit_labels VALUES ('role:member', 1, 2, 'dr ann aberg');
INSERT INTO public.userkit_labels VALUES ('group:staff', 1, 2, 'dr ann aberg');
INSERT INTO public.userkit_labels VALUES ('level:0000000000000000007', 1, 2, 'dr ann aberg');
INSERT INTO public.userkit_labels VALUES ('published', 1, 2, 'dr ann aberg');
INSERT INTO public.userkit_labels VALUES ('role:member', 2, 0, 'zoe 山田');
INSERT INTO public.userkit_labels VALUES ('capability:list_users', 2, 0, 'zoe 山田');
INSERT INTO public.userkit_labels VALUES ('role:member', 3, 0, 'invited');
INSERT INTO public.userkit_labels VALUES ('role:member', 4, 4, 'disabled');
INSERT INTO public.userkit_labels VALUES ('status:disabled', 4, 4, 'disabled');
INSERT INTO public.userkit_labels VALUES ('role:guest', 5, 1, '5');
INSERT INTO public.userkit_labels VALUES ('guest', 5, 1, '5');
INSERT INTO public.userkit_labels VALUES ('role:member', 6, 12, 'trashed');
INSERT INTO public.userkit_labels VALUES ('status:trashed', 6, 12, 'trashed');
INSERT INTO public.userkit_schema VALUES (1);
INSERT INTO public.userkit_sequences VALUES ('users', 7);
INSERT INTO public.userkit_sequences VALUES ('events', 11);
INSERT INTO public.userkit_totals VALUES ('', 2, 1);
INSERT INTO public.userkit_totals VALUES ('group:staff', 2, 1);
INSERT INTO public.userkit_totals VALUES ('level:0000000000000000007', 2, 1);
INSERT INTO public.userkit_totals VALUES ('published', 2, 1);
INSERT INTO public.userkit_totals VALUES ('role:admin', 2, 1);
INSERT INTO public.userkit_totals VALUES ('role:member', 2, 1);
INSERT INTO public.userkit_totals VALUES ('capability:list_users', 0, 1);
INSERT INTO public.userkit_totals VALUES ('', 4, 1);
INSERT INTO public.userkit_totals VALUES ('role:member', 4, 1);
INSERT INTO public.userkit_totals VALUES ('status:disabled', 4, 1);
INSERT INTO public.userkit_totals VALUES ('', 1, 1);
INSERT INTO public.userkit_totals VALUES ('guest', 1, 1);
INSERT INTO public.userkit_totals VALUES ('role:guest', 1, 1);
INSERT INTO public.userkit_totals VALUES ('', 12, 1);
INSERT INTO public.userkit_totals VALUES ('role:member', 12, 1);
INSERT INTO public.userkit_totals VALUES ('status:trashed', 12, 1);
INSERT INTO public.userkit_totals VALUES ('', 0, 2);
INSERT INTO public.userkit_totals VALUES ('role:member', 0, 2);
INSERT INTO public.userkit_users VALUES (1, 1, 2, 0, 'annann@example.comx-1dr ann abergann aberg', 'dr ann aberg', 'ann', 'ann@example.com', 'ann', 'https://example.com/ann', 1796126400123456, 1796126400123456, NULL, '01a2914f-1a9a-7b6d-8bb4-ea8956616cd0', 'X-1', 'Ann', 'Ann@example.com', 'active', '\x01022001a2914f1a9a7b6d8bb4ea8956616cd006582d3106416e6e1e416e6e406578616d706c652e636f6d1a447220416e6e20c3856265726706416e6e0cc385626572670a416e6e696506616e6e2e68747470733a2f2f6578616d706c652e636f6d2f616e6e1254776f0a6c696e65730c4d616c6dc3b604737620646534646637353863373131643133320c61637469766500040a61646d696e0c6d656d626572020a7374616666000e02000280c9c6b388e490e30180c9c6b388e490e30180c9c6b388e490e30100040206626967283132333435363738393031323334353637383930');
INSERT INTO public.userkit_users VALUES (2, 2, 0, 0, 'zoezoëzoe@example.comzoe 山田', 'zoe 山田', 'zoezoë', 'zoe@example.com', 'zoe', '', 1796126400123456, 1796126400123456, NULL, '01a2914f-1ae0-765c-9b8f-3b1ee87ba929', '', 'Zoë', 'zoe@example.com', 'active', '\x01042001a2914f1ae0765c9b8f3b1ee87ba92900085a6fc3ab1e7a6f65406578616d706c652e636f6d165a6fc3ab20e5b1b1e794b0085a6fc3ab0ce5b1b1e794b000067a6f6500000000000c61637469766500020c6d656d6265720002146c6973745f75736572730000000080c9c6b388e490e30180c9c6b388e490e30100000200');
INSERT INTO public.userkit_users VALUES (3, 3, 0, 0, 'invitedinvited@example.com', 'invited', 'invited', 'invited@example.com', 'invited', '', 1796126400123456, 1796126400123456, NULL, '01a2914f-1ae3-742c-b2b8-66217bbcb152', '', 'invited', 'invited@example.com', 'active', '\x01062001a2914f1ae3742cb2b866217bbcb152000e696e766974656426696e7669746564406578616d706c652e636f6d000000000e696e766974656400000000000c61637469766500020c6d656d62657200000000000080c9c6b388e490e30180c9c6b388e490e30100000200');
INSERT INTO public.userkit_users VALUES (4, 4, 4, 0, 'disabled', 'disabled', 'disabled', '', 'disabled', '', 1796126400123456, 1796126400123456, NULL, '01a2914f-1ae4-7b9a-ac9b-8b64f5c8977e', '', 'disabled', '', 'disabled', '\x01082001a2914f1ae47b9aac9b8b64f5c8977e001064697361626c656400000000001064697361626c656400000000001064697361626c656400020c6d656d62657200000000000080c9c6b388e490e30180c9c6b388e490e30100000200');
INSERT INTO public.userkit_users VALUES (5, 5, 1, 0, '5', '5', '5', '', '5', '', 1796126400123456, 1796126400123456, NULL, '01a2914f-1b0b-74f9-9323-846f733bbef3', '', '5', '', 'active', '\x010a2001a2914f1b0b74f99323846f733bbef30002350000000000023500000000000c61637469766500020a677565737400000000020080c9c6b388e490e30180c9c6b388e490e30180c9c6b388e490e301000200');
INSERT INTO public.userkit_users VALUES (6, 6, 12, 6, 'trashed', 'trashed', 'trashed', '', 'trashed', '', 1796126400123456, 1796126400123456, 1796126400123456, '01a2914f-1b0d-789b-ba24-e943f3d8cf79', '', 'trashed', '', 'trashed', '\x010c2001a2914f1b0d789bba24e943f3d8cf79000e7472617368656400000000000e7472617368656400000000000e747261736865640c616374697665020c6d656d62657200000000000080c9c6b388e490e30180c9c6b388e490e3010080c9c6b388e490e3010400');
ALTER TABLE ONLY public.userkit_blobs
    ADD CONSTRAINT userkit_blobs_pkey PRIMARY KEY (user_id, name);
ALTER TABLE ONLY public.userkit_counters
    ADD CONSTRAINT userkit_counters_pkey PRIMARY KEY (key);
ALTER TABLE ONLY public.userkit_credentials
    ADD CONSTRAINT userkit_credentials_pkey PRIMARY KEY (kind, key);
ALTER TABLE ONLY public.userkit_events
    ADD CONSTRAINT userkit_events_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.userkit_labels
    ADD CONSTRAINT userkit_labels_pkey PRIMARY KEY (label, user_id) INCLUDE (state);
ALTER TABLE ONLY public.userkit_schema
    ADD CONSTRAINT userkit_schema_pkey PRIMARY KEY (version);
ALTER TABLE ONLY public.userkit_sequences
    ADD CONSTRAINT userkit_sequences_pkey PRIMARY KEY (name);
ALTER TABLE ONLY public.userkit_totals
    ADD CONSTRAINT userkit_totals_pkey PRIMARY KEY (label, state);
ALTER TABLE ONLY public.userkit_users
    ADD CONSTRAINT userkit_users_pkey PRIMARY KEY (id);
CREATE INDEX userkit_counters_expiry ON public.userkit_counters USING btree (expires_at);
CREATE INDEX userkit_credentials_expiry ON public.userkit_credentials USING btree (expires_at) WHERE (expires_at IS NOT NULL);
CREATE INDEX userkit_credentials_user ON public.userkit_credentials USING btree (user_id);
CREATE INDEX userkit_events_time ON public.userkit_events USING btree (at);
CREATE INDEX userkit_events_user ON public.userkit_events USING btree (user_id, id);
CREATE INDEX userkit_labels_by_name ON public.userkit_labels USING btree (label, sort_name, user_id) INCLUDE (state);
CREATE INDEX userkit_users_by_email ON public.userkit_users USING btree (email_key, sort_id) INCLUDE (state);
CREATE INDEX userkit_users_by_id ON public.userkit_users USING btree (sort_id) INCLUDE (state);
CREATE INDEX userkit_users_by_name ON public.userkit_users USING btree (sort_name, sort_id) INCLUDE (state);
CREATE INDEX userkit_users_by_registered ON public.userkit_users USING btree (registered_at, sort_id) INCLUDE (state);
CREATE INDEX userkit_users_by_slug ON public.userkit_users USING btree (slug, sort_id) INCLUDE (state);
CREATE INDEX userkit_users_by_url ON public.userkit_users USING btree (sort_url, sort_id) INCLUDE (state);
CREATE INDEX userkit_users_by_username ON public.userkit_users USING btree (username_key, sort_id) INCLUDE (state);
CREATE UNIQUE INDEX userkit_users_email ON public.userkit_users USING btree (email_key, trash) WHERE (email_key <> ''::text);
CREATE UNIQUE INDEX userkit_users_external_id ON public.userkit_users USING btree (external_id, trash) WHERE (external_id <> ''::text);
CREATE INDEX userkit_users_search ON public.userkit_users USING gin (search public.gin_trgm_ops) WITH (gin_pending_list_limit='512');
CREATE UNIQUE INDEX userkit_users_slug ON public.userkit_users USING btree (slug, trash);
CREATE UNIQUE INDEX userkit_users_username ON public.userkit_users USING btree (username_key, trash);
CREATE UNIQUE INDEX userkit_users_uuid ON public.userkit_users USING btree (uuid);
ALTER TABLE ONLY public.userkit_blobs
    ADD CONSTRAINT userkit_blobs_user_id_fkey FOREIGN KEY (user_id) REFERENCES public.userkit_users(id);
ALTER TABLE ONLY public.userkit_credentials
    ADD CONSTRAINT userkit_credentials_user_id_fkey FOREIGN KEY (user_id) REFERENCES public.userkit_users(id);
