/** ALTER TABLE refuses a table with deferred checks pending. This runs them now, and defers them again. */
export const RUN_DEFERRED = `DO $$ DECLARE name text; BEGIN
  SET CONSTRAINTS ALL IMMEDIATE;
  FOR name IN SELECT format('%s.%I', connamespace::regnamespace, conname) FROM pg_constraint WHERE condeferred LOOP
    BEGIN EXECUTE format('SET CONSTRAINTS %s DEFERRED', name); EXCEPTION WHEN OTHERS THEN NULL; END;
  END LOOP;
END $$`;
