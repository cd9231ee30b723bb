-- The API key that sent an invitation. It is no foreign key: an invitation whose key is gone must not pass for one
-- that the key's creator sent.
ALTER TABLE central.invitations ADD api_key_id bigint;

-- An address in ASCII is its own key, and the index on users.email finds it. Any other has a row here, so that its
-- other spellings find it too. A trigger keeps the rows, so they are right whichever release writes an account.
CREATE TABLE central.spellings (
    user_id bigint PRIMARY KEY,
    email   text NOT NULL,
    key     text COLLATE "C" -- null until Allot works it out, since Postgres knows no IDNA
);

CREATE FUNCTION central.note_spelling() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    DELETE FROM central.spellings WHERE user_id = NEW.id;
    INSERT INTO central.spellings SELECT NEW.id, NEW.email WHERE NEW.email ~ '[^[:ascii:]]';
    RETURN NULL;
END $$;
CREATE TRIGGER spelling_added AFTER INSERT ON central.users
    FOR EACH ROW WHEN (NEW.email ~ '[^[:ascii:]]') EXECUTE FUNCTION central.note_spelling();
CREATE TRIGGER spelling_changed AFTER UPDATE OF email ON central.users
    FOR EACH ROW EXECUTE FUNCTION central.note_spelling();

INSERT INTO central.spellings SELECT id, email FROM central.users WHERE email ~ '[^[:ascii:]]';
ALTER TABLE central.spellings ADD FOREIGN KEY (user_id) REFERENCES central.users ON DELETE CASCADE;
CREATE INDEX ON central.spellings (key);
