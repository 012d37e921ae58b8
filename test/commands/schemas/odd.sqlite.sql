CREATE TABLE people (
  id INTEGER PRIMARY KEY AUTOINCREMENT,
  [full name] NVARCHAR(40) NOT NULL DEFAULT 'O''Neil [x]' COLLATE NOCASE, -- a comment, with a comma
  anything,
  mood TEXT CHECK (mood IN ('it''s fine', 'bad')),
  price NUMERIC(6, 2) DEFAULT -1.5 CONSTRAINT positive CHECK (price <> 0),
  half REAL AS (price / 2),
  whole REAL GENERATED ALWAYS AS (price * 2) STORED,
  seen TIMESTAMP DEFAULT CURRENT_TIMESTAMP,
  stamp TEXT DEFAULT (datetime('now')),
  team INT REFERENCES Teams DEFERRABLE INITIALLY DEFERRED,
  UNIQUE (seen, mood)
);
CREATE TABLE teams (id INT PRIMARY KEY, chief INTEGER NOT NULL, FOREIGN KEY (chief) REFERENCES people (id) ON DELETE CASCADE);
CREATE TABLE pairs (a TEXT, b TEXT UNIQUE ON CONFLICT REPLACE, PRIMARY KEY (b, a)) WITHOUT ROWID;
CREATE TABLE badges (owner INTEGER REFERENCES people (id)) STRICT;
CREATE INDEX by_a ON pairs (a);
CREATE TABLE "constructor" (`a "b"` TEXT, priority INTEGER);
CREATE VIRTUAL TABLE words USING fts5(body);
CREATE UNIQUE INDEX by_lower ON people (lower([full name]) DESC, price) WHERE mood = 'bad';
CREATE VIEW names AS SELECT id, [full name] FROM people;
CREATE TRIGGER touched AFTER UPDATE ON people BEGIN UPDATE people SET seen = CASE WHEN 1 THEN ';' END WHERE id = NEW.id; END;
