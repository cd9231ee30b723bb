-- What a search for users looks up: every second run of three characters, in lower case and without accents, hashed.
-- It may find too much, since each row is then matched, but never too little. So a text with a character that may stand
-- for Latin letters in some other way, such as a ligature, gets the key 0, which every search looks up too.
CREATE FUNCTION central.search_keys(words text) RETURNS integer[]
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 1000 AS $$
DECLARE
    keys integer[] := '{}';
BEGIN
    IF getdatabaseencoding() <> 'UTF8' THEN
        RETURN keys;
    END IF;
    IF octet_length(words) <> length(words) THEN
        words := regexp_replace(normalize(words, NFD), '[\u0300-\u036f\u0591-\u05bd\u05c1\u05c2\u064b-\u065f]', '', 'g');
        -- The letters with a stroke, eth, the dotless i and curly apostrophes. In bytes, as any encoding must take this file.
        words := translate(words, convert_from(decode('c398c3b8c581c582c490c491c390c3b0c4b1e28098e28099', 'hex'), 'UTF8'), 'oollddddi''''');
        IF words ~ '[\u0080-\u0385\u1d00-\u3000\u3200-\u33ff\ua700-\uabff\ufb00-\uffff]' THEN
            RETURN '{0}';
        END IF;
    END IF;
    words := lower(words COLLATE "C");
    FOR place IN 1..length(words) - 2 BY 2 LOOP
        keys := keys || hashtext(substr(words, place, 3));
    END LOOP;
    RETURN keys;
END $$;

-- The users who may have four or more ASCII characters in their name or address, starting at an odd place or an even
-- one. The settings keep Postgres from working out each user's keys again, which is far slower than to match them all.
CREATE FUNCTION central.search_users(words text, most integer) RETURNS bigint[]
LANGUAGE sql STABLE SET enable_seqscan = off SET work_mem = '64MB' SET jit = off AS $$
    SELECT ARRAY(SELECT id FROM central.users
        WHERE central.search_keys(name || chr(10) || email) @> central.search_keys(words)
           OR central.search_keys(name || chr(10) || email) @> central.search_keys(substr(words, 2))
           OR central.search_keys(name || chr(10) || email) @> '{0}'
        LIMIT most)
$$;
