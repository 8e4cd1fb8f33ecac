#!lua flags=no-writes
-- The shard's newest revision and its token, and the names of its collections.

return {revision, last_token, redis.call('HKEYS', COLLECTIONS)}
