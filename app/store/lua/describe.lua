#!lua flags=no-writes
-- The shard's newest revision; and the collection's own and its description, if it exists.

if not incarnation then return {revision, 0, ''} end
return {revision, tonumber(redis.call('HGET', REVISIONS, NAME)) or 0, description()}
