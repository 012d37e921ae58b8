CREATE EXTENSION citext;
CREATE SCHEMA audit;
CREATE TYPE mood AS ENUM ('it''s fine', 'bad');
CREATE TYPE enum_people_kind AS ENUM ('a', 'b');
CREATE TYPE pair AS (a integer, b text);
CREATE DOMAIN positive AS integer CHECK (VALUE > 0);
CREATE SEQUENCE ticket START 100;
CREATE FUNCTION shout(t text) RETURNS text LANGUAGE sql IMMUTABLE AS $$ SELECT upper(t) || ';' $$;
CREATE TABLE people (
  id serial PRIMARY KEY,
  "full name" varchar(40) NOT NULL DEFAULT 'O''Neil [x]' COLLATE "C",
  email citext CONSTRAINT one_email UNIQUE,
  mood mood DEFAULT 'bad',
  kind enum_people_kind NOT NULL DEFAULT 'a',
  moods mood[],
  age positive,
  spot pair,
  number integer DEFAULT nextval('ticket'),
  loud text GENERATED ALWAYS AS (shout("full name")) STORED,
  seen timestamp(3) DEFAULT now(),
  balance numeric DEFAULT -1.50,
  free varchar,
  tags text[] DEFAULT '{a,"b c"}',
  "boss id" integer,
  CHECK (age < 200 OR balance > 0)
);
COMMENT ON TABLE people IS 'every */ `one`';
COMMENT ON COLUMN people.email IS E'two\nlines ${x}';
CREATE TABLE teams (
  code char(2),
  year smallint,
  id bigint GENERATED ALWAYS AS IDENTITY (START 10 MAXVALUE 5000) UNIQUE,
  lead integer NOT NULL REFERENCES people DEFERRABLE INITIALLY DEFERRED,
  during tstzrange,
  PRIMARY KEY (year, code),
  EXCLUDE USING gist (during WITH &&)
) WITH (fillfactor = 80);
ALTER TABLE people ADD FOREIGN KEY ("boss id") REFERENCES people ON DELETE SET NULL;
ALTER TABLE people ADD CONSTRAINT twice FOREIGN KEY ("boss id") REFERENCES people;
ALTER TABLE people ADD COLUMN team bigint REFERENCES teams (id);
CREATE TABLE audit."log.book" (code char(2), year smallint, who integer REFERENCES people, mood mood);
ALTER TABLE audit."log.book" ADD FOREIGN KEY (year, code) REFERENCES teams NOT VALID;
CREATE TABLE events (id bigserial, day date NOT NULL, who integer REFERENCES people, PRIMARY KEY (id, day)) PARTITION BY RANGE (day);
CREATE TABLE events_2020 PARTITION OF events FOR VALUES FROM ('2020-01-01') TO ('2021-01-01');
CREATE INDEX ON events (who);
CREATE INDEX only_2020 ON events_2020 (day);
CREATE TABLE old_name (id serial);
ALTER TABLE old_name RENAME TO renamed;
CREATE UNIQUE INDEX by_lower ON people (lower("full name") DESC NULLS LAST, age) INCLUDE (number) WHERE mood = 'bad';
CREATE INDEX by_tags ON people USING gin (tags);
CREATE INDEX by_prefix ON people (free varchar_pattern_ops) WITH (fillfactor = 70);
CREATE FUNCTION everyone() RETURNS SETOF people LANGUAGE plpgsql AS $f$ BEGIN RETURN QUERY SELECT * FROM public.people; END $f$;
CREATE VIEW names AS SELECT id, loud FROM everyone();
CREATE MATERIALIZED VIEW counted AS SELECT count(*) AS n FROM names;
CREATE FUNCTION touch() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN NEW.seen = now(); RETURN NEW; END $$;
CREATE TRIGGER touched BEFORE UPDATE ON people FOR EACH ROW EXECUTE FUNCTION touch();
ALTER TABLE teams ENABLE ROW LEVEL SECURITY;
CREATE POLICY recent ON teams USING (year > 2000);
CREATE STATISTICS ages ON age, number FROM people;
