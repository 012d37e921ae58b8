CREATE TABLE public."SequelizeMeta" (
    name character varying(255) NOT NULL
);
CREATE TABLE public._lazy_kept_09dfc21652c7_0 (
    id integer NOT NULL,
    _lazy_old numeric(8,2),
    _lazy_new integer
);
CREATE TABLE public._lazy_kept_09dfc21652c7_1 (
    id integer NOT NULL,
    _lazy_old text
);
CREATE TABLE public._lazy_kept_09dfc21652c7_2 (
    id integer NOT NULL,
    _lazy_old character varying(2),
    _lazy_new character varying(2)
);
CREATE TABLE public._lazy_kept_09dfc21652c7_3 (
    id integer,
    state text,
    "bookId" integer
);
CREATE TABLE public._lazy_migrations (
    id character varying(64) NOT NULL,
    format integer NOT NULL,
    scope character varying(255) NOT NULL,
    name character varying(255) NOT NULL,
    state character varying(16) NOT NULL,
    checksum character varying(64) NOT NULL,
    outcome text,
    journal text,
    step integer NOT NULL,
    fingerprint text
);
CREATE TABLE public._lazy_rows (
    migration character varying(64) NOT NULL,
    insert_number integer NOT NULL,
    piece integer NOT NULL,
    format integer NOT NULL,
    row_keys text
);
CREATE TABLE public.books (
    id integer NOT NULL,
    title character varying(40) NOT NULL,
    price integer,
    "authorId" integer,
    pages integer DEFAULT 0 NOT NULL,
    CONSTRAINT books_price_check CHECK (((price)::numeric > (0)::numeric))
);
CREATE SEQUENCE public.books_id_seq
    AS integer
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1;
ALTER SEQUENCE public.books_id_seq OWNED BY public.books.id;
CREATE TABLE public.codes (
    code character varying(9) NOT NULL
);
CREATE TABLE public.visits (
    total integer
);
CREATE TABLE public.writers (
    id integer NOT NULL,
    surname character varying(40) NOT NULL,
    country character varying(2) NOT NULL
);
CREATE SEQUENCE public.writers_id_seq
    AS integer
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1;
ALTER SEQUENCE public.writers_id_seq OWNED BY public.writers.id;
ALTER TABLE ONLY public.books ALTER COLUMN id SET DEFAULT nextval('public.books_id_seq'::regclass);
ALTER TABLE ONLY public.writers ALTER COLUMN id SET DEFAULT nextval('public.writers_id_seq'::regclass);
INSERT INTO public."SequelizeMeta" VALUES ('001-for-good.js');
INSERT INTO public."SequelizeMeta" VALUES ('002-tables.js');
INSERT INTO public."SequelizeMeta" VALUES ('003-changes.js');
INSERT INTO public."SequelizeMeta" VALUES ('004-names.js');
INSERT INTO public._lazy_kept_09dfc21652c7_0 VALUES (1, 1.25, 1);
INSERT INTO public._lazy_kept_09dfc21652c7_0 VALUES (2, 7.75, 8);
INSERT INTO public._lazy_kept_09dfc21652c7_1 VALUES (1, 'it''s signed');
INSERT INTO public._lazy_kept_09dfc21652c7_2 VALUES (2, NULL, 'PL');
INSERT INTO public._lazy_kept_09dfc21652c7_3 VALUES (1, 'out', 2);
INSERT INTO public._lazy_migrations VALUES ('72c6c883325e977f3f9fdf067fb289d30aba0ef61107909c518654125a05e345', 1, 'SequelizeMeta', '001-for-good', 'applied', 'ccd5c88eed527de4cd29785e5c445dd27ef46cf0fc1f6e04099595198c4d5c77', '{"undo":[[{"kind":"irreversible","reason":"it was meant to last","file":"models/library.js","keepData":false}]],"kept":[],"stores":0,"inserts":0}', NULL, 0, NULL);
INSERT INTO public._lazy_migrations VALUES ('7bcf9c3b7b9a91f05aa5e36ae263724deeb0262c333831e082047770c2429d80', 1, 'SequelizeMeta', '002-tables', 'applied', '41396d358a99d2c907b5a94d71227383f466f995ae38cd474a666613a135b030', '{"undo":[[{"kind":"deleteData","table":{"name":"visits"},"insert":3,"columns":["total"],"keyless":true,"file":"models/library.js","exact":true,"keepData":false}],[{"kind":"dropTable","table":{"name":"visits"},"definition":{"name":"visits","columns":[],"constraints":[],"indexes":[]},"file":"models/library.js","exact":true,"keepData":false}],[{"kind":"dropTable","table":{"name":"codes"},"definition":{"name":"codes","columns":[],"constraints":[],"indexes":[]},"file":"models/library.js","exact":true,"keepData":false}],[{"kind":"deleteData","table":{"name":"loans"},"insert":2,"columns":["id"],"file":"models/library.js","exact":true,"keepData":false}],[{"kind":"dropTable","table":{"name":"loans"},"definition":{"name":"loans","columns":[],"constraints":[],"indexes":[]},"file":"models/library.js","exact":true,"keepData":false}],[{"kind":"deleteData","table":{"name":"books"},"insert":1,"columns":["id"],"file":"models/library.js","exact":true,"keepData":false}],[{"kind":"dropTable","table":{"name":"books"},"definition":{"name":"books","columns":[],"constraints":[],"indexes":[]},"file":"models/library.js","exact":true,"keepData":false}],[{"kind":"deleteData","table":{"name":"authors"},"insert":0,"columns":["id"],"file":"models/library.js","exact":true,"keepData":false}],[{"kind":"dropTable","table":{"name":"authors"},"definition":{"name":"authors","columns":[],"constraints":[],"indexes":[]},"file":"models/library.js","exact":true,"keepData":false}]],"kept":[],"stores":0,"inserts":4}', NULL, 0, NULL);
INSERT INTO public._lazy_migrations VALUES ('09dfc21652c704e2f6c57a831cc3b74a6694b907adccc4da9acc231aafb04090', 1, 'SequelizeMeta', '003-changes', 'applied', '2e4540554a0c0a655592f32aa767a378f23ba1718eef9d92a3e2b507265b28ec', '{"undo":[[{"kind":"run","slot":0,"direction":"down","file":"models/library.js","priority":99,"keepData":false}],[{"kind":"sql","up":{"default":["UPDATE visits SET total = total - 10"]},"down":{"default":["UPDATE visits SET total = total + 10"]},"file":"models/library.js","keepData":false}],[{"kind":"deleteData","table":{"name":"codes"},"insert":0,"columns":["code"],"file":"models/library.js","exact":true,"keepData":false}],[{"kind":"createTable","table":{"name":"loans","columns":[{"name":"id","type":{"key":"INTEGER"},"notNull":true,"autoIncrement":true,"native":{"type":"integer","sequence":"public.loans_id_seq","counter":"1"}},{"name":"state","type":{"key":"ENUM","values":["out","back"]},"default":{"kind":"sql","sql":"''out''::enum_loans_state"},"native":{"type":"enum_loans_state","enumType":{"name":"enum_loans_state","schema":"public"}}},{"name":"bookId","type":{"key":"INTEGER"},"native":{"type":"integer"}}],"constraints":[{"name":"loans_pkey","columns":["id"],"native":"PRIMARY KEY (id)","type":"primary key"},{"name":"loans_bookId_fkey","columns":["bookId"],"native":"FOREIGN KEY (\"bookId\") REFERENCES books(id) ON UPDATE CASCADE ON DELETE CASCADE","type":"foreign key","target":{"name":"books"},"targetColumns":["id"],"onUpdate":"CASCADE","onDelete":"CASCADE"}],"indexes":[],"native":{"schema":"public"}},"restore":{"store":"_lazy_kept_09dfc21652c7_3","label":"loans","key":[],"count":1},"file":"models/library.js","exact":true,"keepData":false}],[{"kind":"changeColumn","table":{"name":"authors"},"before":{"name":"country","type":{"key":"STRING","args":[2]},"native":{"type":"character varying(2)"},"notNull":true},"after":{"name":"country","type":{"key":"STRING","args":[2]},"native":{"type":"character varying(2)"}},"file":"models/library.js","exact":true,"keepData":false}],[{"kind":"unfillColumn","table":{"name":"authors"},"column":"country","restore":{"store":"_lazy_kept_09dfc21652c7_2","label":"authors.country","key":["id"],"count":1},"file":"models/library.js","exact":true,"keepData":false}],[{"kind":"removeKey","table":{"name":"books"},"key":{"name":"books_title_key","autoNamed":true,"columns":["title"],"type":"unique"},"file":"models/library.js","exact":true,"keepData":false}],[{"kind":"removeKey","table":{"name":"books"},"key":{"name":"books_pages","autoNamed":true,"fields":[{"column":"pages"}]},"concurrently":true,"file":"models/library.js","exact":true,"keepData":false}],[{"kind":"removeColumn","table":{"name":"books"},"column":{"name":"pages","type":{"key":"INTEGER"},"notNull":true,"default":{"kind":"value","text":"0"}},"file":"models/library.js","exact":true,"keepData":false},{"kind":"changeColumn","table":{"name":"books"},"before":{"name":"price","type":{"key":"INTEGER"},"native":{}},"after":{"name":"price","type":{"key":"DECIMAL","args":[8,2]},"native":{"type":"numeric(8,2)"}},"restore":{"store":"_lazy_kept_09dfc21652c7_0","label":"books.price","key":["id"],"count":2},"file":"models/library.js","exact":true,"keepData":false},{"kind":"addColumn","table":{"name":"books"},"column":{"name":"note","type":{"key":"TEXT"},"native":{"type":"text"}},"position":3,"restore":{"store":"_lazy_kept_09dfc21652c7_1","label":"books.note","key":["id"],"count":1},"file":"models/library.js","exact":true,"keepData":false},{"kind":"addKey","table":{"name":"books"},"key":{"name":"by_title","fields":[{"column":"title"}],"native":"USING btree (title)"},"position":0,"file":"models/library.js","exact":true,"keepData":false}]],"kept":[{"store":"_lazy_kept_09dfc21652c7_0","label":"books.price","key":["id"],"count":2},{"store":"_lazy_kept_09dfc21652c7_1","label":"books.note","key":["id"],"count":1},{"store":"_lazy_kept_09dfc21652c7_2","label":"authors.country","key":["id"],"count":1},{"store":"_lazy_kept_09dfc21652c7_3","label":"loans","key":[],"count":1}],"stores":4,"inserts":1}', NULL, 0, NULL);
INSERT INTO public._lazy_migrations VALUES ('aa268e26ee4d1ff61f52f4c206a4301051c297f47e6bb83fadd73462c0418f2c', 1, 'SequelizeMeta', '004-names', 'applied', '13a43333bd9172594c076d891a3610bf6f62feae4d822a705e064a0e9c540fa2', '{"undo":[[{"kind":"renameKeys","table":{"name":"writers"},"names":[["writers_surname_key","writers_name_key"]],"file":"models/library.js","exact":true,"keepData":false}],[{"kind":"renameColumn","table":{"name":"writers"},"from":"surname","to":"name","file":"models/library.js","priority":99,"keepData":false,"exact":true}],[{"kind":"renameKeys","table":{"name":"writers"},"names":[["writers_pkey","authors_pkey"],["writers_name_key","authors_name_key"]],"file":"models/library.js","exact":true,"keepData":false}],[{"kind":"renameTable","table":{"name":"authors"},"from":{"name":"writers"},"file":"models/library.js","priority":99,"keepData":false,"exact":true}]],"kept":[],"stores":0,"inserts":0}', NULL, 0, NULL);
INSERT INTO public._lazy_rows VALUES ('7bcf9c3b7b9a91f05aa5e36ae263724deeb0262c333831e082047770c2429d80', 0, 0, 1, '{"runs":[[1,2]]}');
INSERT INTO public._lazy_rows VALUES ('7bcf9c3b7b9a91f05aa5e36ae263724deeb0262c333831e082047770c2429d80', 1, 0, 1, '{"runs":[[1,2]]}');
INSERT INTO public._lazy_rows VALUES ('7bcf9c3b7b9a91f05aa5e36ae263724deeb0262c333831e082047770c2429d80', 2, 0, 1, '{"runs":[[1,1]]}');
INSERT INTO public._lazy_rows VALUES ('7bcf9c3b7b9a91f05aa5e36ae263724deeb0262c333831e082047770c2429d80', 3, 0, 1, '{"rows":[["0"]]}');
INSERT INTO public._lazy_rows VALUES ('09dfc21652c704e2f6c57a831cc3b74a6694b907adccc4da9acc231aafb04090', 0, 0, 1, '{"rows":[["a"],["b"]]}');
INSERT INTO public.books VALUES (1, 'Frankenstein', 1, 1, 0);
INSERT INTO public.books VALUES (2, 'Solaris', 8, 2, 0);
INSERT INTO public.codes VALUES ('a');
INSERT INTO public.codes VALUES ('b');
INSERT INTO public.visits VALUES (11);
INSERT INTO public.writers VALUES (1, 'Shelley', 'GB');
INSERT INTO public.writers VALUES (2, 'Lem', 'PL');
SELECT pg_catalog.setval('public.books_id_seq', 2, true);
SELECT pg_catalog.setval('public.writers_id_seq', 2, true);
ALTER TABLE ONLY public."SequelizeMeta"
    ADD CONSTRAINT "SequelizeMeta_pkey" PRIMARY KEY (name);
ALTER TABLE ONLY public._lazy_kept_09dfc21652c7_0
    ADD CONSTRAINT _lazy_kept_09dfc21652c7_0_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public._lazy_kept_09dfc21652c7_1
    ADD CONSTRAINT _lazy_kept_09dfc21652c7_1_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public._lazy_kept_09dfc21652c7_2
    ADD CONSTRAINT _lazy_kept_09dfc21652c7_2_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public._lazy_migrations
    ADD CONSTRAINT _lazy_migrations_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public._lazy_rows
    ADD CONSTRAINT _lazy_rows_pkey PRIMARY KEY (migration, insert_number, piece);
ALTER TABLE ONLY public.books
    ADD CONSTRAINT books_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.books
    ADD CONSTRAINT books_title_key UNIQUE (title);
ALTER TABLE ONLY public.codes
    ADD CONSTRAINT codes_pkey PRIMARY KEY (code);
ALTER TABLE ONLY public.writers
    ADD CONSTRAINT writers_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.writers
    ADD CONSTRAINT writers_surname_key UNIQUE (surname);
CREATE INDEX books_pages ON public.books USING btree (pages);
ALTER TABLE ONLY public.books
    ADD CONSTRAINT "books_authorId_fkey" FOREIGN KEY ("authorId") REFERENCES public.writers(id) ON UPDATE CASCADE ON DELETE CASCADE;
