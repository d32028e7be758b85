CREATE TABLE caption (
    id integer NOT NULL,
    exhibit_id bigint NOT NULL,
    text text,
    valid_from timestamp with time zone,
    valid_to timestamp with time zone
);
CREATE SEQUENCE caption_id_seq
    AS integer
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1;
ALTER SEQUENCE caption_id_seq OWNED BY caption.id;
CREATE TABLE exhibit (
    id bigint NOT NULL,
    code text,
    room text,
    number integer NOT NULL,
    title text,
    picture bytea,
    senses_sight boolean DEFAULT false NOT NULL,
    senses_sound boolean DEFAULT false NOT NULL,
    senses_touch boolean DEFAULT false NOT NULL,
    flag boolean,
    unsigned8 smallint,
    signed8 smallint,
    signed16 smallint,
    unsigned16 integer,
    signed32 integer,
    unsigned32 bigint,
    signed64 bigint,
    unsigned64 numeric(20,0),
    narrow real,
    wide double precision,
    amount numeric,
    letter character(1),
    token uuid,
    clock timestamp without time zone,
    utc timestamp without time zone,
    instant timestamp with time zone,
    day date,
    "time" time without time zone,
    span bigint,
    named character varying(255),
    numbered integer,
    link text
);
CREATE TABLE exhibit_field (
    owner_id bigint NOT NULL,
    text_value character varying(500),
    number_value numeric,
    boolean_value boolean,
    date_value date,
    name text NOT NULL
);
CREATE TABLE exhibit_search (
    owner_id bigint NOT NULL,
    words text,
    weights text,
    doc bigint,
    format_version integer
);
CREATE TABLE ormpatterns_counter (
    name text NOT NULL,
    scope text NOT NULL,
    last_value bigint NOT NULL,
    format_version integer NOT NULL
);
CREATE TABLE ormpatterns_field (
    entity text NOT NULL,
    scope text NOT NULL,
    name text NOT NULL,
    type text NOT NULL,
    format_version integer NOT NULL
);
CREATE TABLE remark (
    id integer NOT NULL,
    owner_kind text,
    owner_id bigint
);
CREATE SEQUENCE remark_id_seq
    AS integer
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1;
ALTER SEQUENCE remark_id_seq OWNED BY remark.id;
CREATE TABLE repair (
    id integer NOT NULL,
    report jsonb
);
ALTER TABLE ONLY caption ALTER COLUMN id SET DEFAULT nextval('caption_id_seq'::regclass);
ALTER TABLE ONLY remark ALTER COLUMN id SET DEFAULT nextval('remark_id_seq'::regclass);
INSERT INTO caption (id, exhibit_id, text, valid_from, valid_to) VALUES (1, 1, 'first', '2026-12-20 03:32:22.167762+00', '2026-12-20 03:32:22.198853+00');
INSERT INTO caption (id, exhibit_id, text, valid_from, valid_to) VALUES (2, 1, 'second', '2026-12-20 03:32:22.198853+00', NULL);
INSERT INTO exhibit (id, code, room, number, title, picture, senses_sight, senses_sound, senses_touch, flag, unsigned8, signed8, signed16, unsigned16, signed32, unsigned32, signed64, unsigned64, narrow, wide, amount, letter, token, clock, utc, instant, day, "time", span, named, numbered, link) VALUES (1, 'UkLWZg9D', 'east', 1, 'Crème bowl 🏺', '\x00ff27', true, false, true, true, 255, -128, -32768, 65535, -2147483648, 4294967295, -9223372036854775808, 9223372036854775807, 0.1, 3.141592653589793, -1234567890.12345, 'ß', '0189f7e2-3c4d-7e5f-8a6b-7c8d9e0f1a2b', '2024-03-31 02:30:00.123456', '1969-12-31 23:59:59', '2024-10-26 21:00:00.5+00', '2024-02-29', '23:59:58.007', -2739060070000, 'Sound', 2, 'https://example.org/a?b=c');
INSERT INTO exhibit (id, code, room, number, title, picture, senses_sight, senses_sound, senses_touch, flag, unsigned8, signed8, signed16, unsigned16, signed32, unsigned32, signed64, unsigned64, narrow, wide, amount, letter, token, clock, utc, instant, day, "time", span, named, numbered, link) VALUES (2, 'gbHJdmfr', 'east', 2, 'Straße sign', NULL, false, false, false, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL);
INSERT INTO exhibit (id, code, room, number, title, picture, senses_sight, senses_sound, senses_touch, flag, unsigned8, signed8, signed16, unsigned16, signed32, unsigned32, signed64, unsigned64, narrow, wide, amount, letter, token, clock, utc, instant, day, "time", span, named, numbered, link) VALUES (3, 'EfhxLZ9c', 'bowl room', 1, 'Zither', NULL, false, false, false, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL);
INSERT INTO exhibit_field (owner_id, text_value, number_value, boolean_value, date_value, name) VALUES (1, 'unknown', NULL, NULL, NULL, 'maker');
INSERT INTO exhibit_field (owner_id, text_value, number_value, boolean_value, date_value, name) VALUES (1, NULL, 12.5, NULL, NULL, 'weight');
INSERT INTO exhibit_field (owner_id, text_value, number_value, boolean_value, date_value, name) VALUES (1, NULL, NULL, true, NULL, 'lent');
INSERT INTO exhibit_field (owner_id, text_value, number_value, boolean_value, date_value, name) VALUES (1, NULL, NULL, NULL, '1901-05-17', 'found');
INSERT INTO exhibit_search (owner_id, words, weights, doc, format_version) VALUES (1, 'creme bowl east', ' 3creme 3bowl 1east ', NULL, 1);
INSERT INTO exhibit_search (owner_id, words, weights, doc, format_version) VALUES (2, 'strasse sign east', ' 3strasse 3sign 1east ', NULL, 1);
INSERT INTO exhibit_search (owner_id, words, weights, doc, format_version) VALUES (3, 'zither bowl room', ' 3zither 1bowl 1room ', NULL, 1);
INSERT INTO ormpatterns_counter (name, scope, last_value, format_version) VALUES ('exhibit.id', '', 50, 1);
INSERT INTO ormpatterns_counter (name, scope, last_value, format_version) VALUES ('exhibit.number', 'east', 10, 1);
INSERT INTO ormpatterns_counter (name, scope, last_value, format_version) VALUES ('exhibit.number', 'bowl room', 10, 1);
INSERT INTO ormpatterns_field (entity, scope, name, type, format_version) VALUES ('exhibit', '', 'maker', 'Text', 1);
INSERT INTO ormpatterns_field (entity, scope, name, type, format_version) VALUES ('exhibit', '', 'weight', 'Number', 1);
INSERT INTO ormpatterns_field (entity, scope, name, type, format_version) VALUES ('exhibit', 'east', 'lent', 'Boolean', 1);
INSERT INTO ormpatterns_field (entity, scope, name, type, format_version) VALUES ('exhibit', '', 'found', 'Date', 1);
INSERT INTO remark (id, owner_kind, owner_id) VALUES (1, 'exhibit', 1);
INSERT INTO repair (id, report) VALUES (1, '{"Facts": {"Day": "2024-02-29", "Utc": "1969-12-31T23:59:59Z", "Flag": true, "Link": "https://example.org/a?b=c", "Span": "-3.04:05:06.0070000", "Time": "23:59:58.0070000", "Wide": 3.141592653589793, "Clock": "2024-03-31T02:30:00.123456", "Named": 1, "Token": "0189f7e2-3c4d-7e5f-8a6b-7c8d9e0f1a2b", "Amount": -1234567890.12345, "Letter": "ß", "Narrow": 0.1, "Instant": "2024-10-27T02:30:00.5+05:30", "Signed8": -128, "Numbered": 2, "Signed16": -32768, "Signed32": -2147483648, "Signed64": -9223372036854775808, "Unsigned8": 255, "Unsigned16": 65535, "Unsigned32": 4294967295, "Unsigned64": 9223372036854775807}, "Hours": {"glue": 1.5}, "Steps": ["clean", "\"join\""], "Title": "Crème 🏺"}');
SELECT pg_catalog.setval('caption_id_seq', 2, true);
SELECT pg_catalog.setval('remark_id_seq', 1, true);
ALTER TABLE ONLY caption
    ADD CONSTRAINT caption_pkey PRIMARY KEY (id);
ALTER TABLE ONLY exhibit
    ADD CONSTRAINT exhibit_code_key UNIQUE (code);
ALTER TABLE ONLY exhibit_field
    ADD CONSTRAINT exhibit_field_pkey PRIMARY KEY (owner_id, name);
ALTER TABLE ONLY exhibit
    ADD CONSTRAINT exhibit_pkey PRIMARY KEY (id);
ALTER TABLE ONLY exhibit
    ADD CONSTRAINT exhibit_room_number_key UNIQUE (room, number);
ALTER TABLE ONLY exhibit_search
    ADD CONSTRAINT exhibit_search_pkey PRIMARY KEY (owner_id);
ALTER TABLE ONLY ormpatterns_counter
    ADD CONSTRAINT ormpatterns_counter_pkey PRIMARY KEY (name, scope);
ALTER TABLE ONLY ormpatterns_field
    ADD CONSTRAINT ormpatterns_field_pkey PRIMARY KEY (entity, scope, name);
ALTER TABLE ONLY remark
    ADD CONSTRAINT remark_pkey PRIMARY KEY (id);
ALTER TABLE ONLY repair
    ADD CONSTRAINT repair_pkey PRIMARY KEY (id);
CREATE INDEX exhibit_search_index ON exhibit_search USING gin (array_to_tsvector(string_to_array(words, ' '::text)));
CREATE INDEX ix_caption_exhibit_id_2247c8 ON caption USING btree (exhibit_id);
CREATE INDEX ix_exhibit_field_name_boolean_value_59014b ON exhibit_field USING btree (name, boolean_value);
CREATE INDEX ix_exhibit_field_name_date_value_5521e3 ON exhibit_field USING btree (name, date_value);
CREATE INDEX ix_exhibit_field_name_number_value_2d1139 ON exhibit_field USING btree (name, number_value);
CREATE INDEX ix_exhibit_field_name_text_value_d1c975 ON exhibit_field USING btree (name, text_value);
CREATE INDEX ix_remark_owner_kind_owner_id_e6cdb1 ON remark USING btree (owner_kind, owner_id);
CREATE INDEX ix_repair_report_title ON repair USING btree ((((report -> 'Title'::text) #>> '{}'::text[])));
ALTER TABLE ONLY exhibit_field
    ADD CONSTRAINT fk_7ab25e2e FOREIGN KEY (owner_id) REFERENCES exhibit(id);
ALTER TABLE ONLY exhibit_search
    ADD CONSTRAINT fk_878cf90b FOREIGN KEY (owner_id) REFERENCES exhibit(id) ON DELETE CASCADE;
ALTER TABLE ONLY caption
    ADD CONSTRAINT fk_ec9d12ed FOREIGN KEY (exhibit_id) REFERENCES exhibit(id);
